//! The invariants of `ARCHITECTURE.md` that a search of the source can hold.
//!
//! Each comes with lines that break it, which show that its search can fail.

use std::path::Path;

use regex::Regex;

use crate::support::root;

struct Invariant {
    says: &'static str,
    /// A pattern for the paths to search, and one for those among them that are exempt.
    within: &'static str,
    except: &'static str,
    /// A pattern that no line there may match.
    forbids: &'static str,
    /// A path, and lines that would each break the invariant there.
    planted: (&'static str, &'static [&'static str]),
}

const NO_PATH: &str = "^$";

const INVARIANTS: &[Invariant] = &[
    Invariant {
        says: "outside a language's folder and the list of languages, `passes` names no language and none of its ops",
        within: r"^passes/(src|rules)/",
        except: r"^passes/src/languages/",
        forbids: r"(?x) \b(Py|Js|Shsc)[A-Z] | Op::Block | Language::(?:[^AC]|C[^o])
            | (?i:python|javascript|ecmascript|\bshsc) | \b(py|js)[._-][a-z] | \x22block\. | \bbuiltins\.",
        planted: (
            "passes/src/optimise/dce.rs",
            &[
                "op == Op::PyCall",
                "Op::BlockEnd",
                "Language::Shsc",
                "// As in Python.",
                "\"dce,py-literals\"",
                "(js.add ?a)",
            ],
        ),
    },
    Invariant {
        says: "generic passes name no format",
        within: r"^passes/(src|rules)/",
        except: r"^passes/src/languages/",
        forbids: r"\b(S|SEE|sij|pyasm|pyc|shasm)\b",
        planted: ("passes/src/legalise/counters.rs", &["\"S cannot express {what}\""]),
    },
    Invariant {
        says: "only the top of `passes` looks in the list of languages",
        within: r"^passes/src/",
        except: r"^passes/src/(languages/|(lib|table|presets|entry_points|analysis/mod)\.rs)",
        forbids: r"\blanguages::|use crate::.*\blanguages\b|\b(BlockStacks?|Stacks)\b|\bOperands::",
        planted: ("passes/src/convert/to_ssa.rs", &["crate::languages::descriptor(it)", "BlockStacks::new(func)"]),
    },
    Invariant {
        says: "analyses and rules use no pass",
        within: r"^passes/src/(analysis/|types/|rules/|descriptor\.rs)",
        // The rewriter is the body of several generic passes, and stands among them.
        except: r"^passes/src/rules/rewrite\.rs",
        forbids: r"crate::.*\b(optimise|legalise|convert|presets|table|to_stack)\b",
        planted: ("passes/src/types/program.rs", &["crate::optimise::by_rules::sccp(unit)"]),
    },
    Invariant {
        says: "a language's folder uses no other's",
        within: r"^passes/src/languages/\w+/",
        except: NO_PATH,
        forbids: r"\blanguages::|super::super",
        planted: ("passes/src/languages/shsc/mod.rs", &["use crate::languages::python::DESCRIPTOR;"]),
    },
    Invariant {
        says: "what ops share is a column of the op table, not a row's position or a name's prefix",
        within: r"/src/",
        // Its test holds the names to the columns.
        except: r"^ir/src/op\.rs",
        forbids: r"Op::\w+ *\.\.|[^=-][<>]=? Op::[A-Z]|Op::\w+ as \w+ [-+]|op(\(\))?\.name\(\)\.(starts_with|split|contains)",
        planted: (
            "verify/src/meaning/core.rs",
            &[
                "(Op::IntAdd..=Op::IntLe)",
                "op < Op::Jump",
                "Op::IntAdd as usize + 1",
                "op.name().starts_with(\"int.\")",
            ],
        ),
    },
    Invariant {
        says: "`ir`, `runtime` and `passes` know no format",
        within: r"^(ir|runtime|passes)/(src/|Cargo\.toml)",
        except: NO_PATH,
        forbids: r"irtool[_-](formats|compilers|frontends|backends)",
        planted: ("ir/Cargo.toml", &["irtool-formats.workspace = true"]),
    },
    Invariant {
        says: "`formats` and `compilers` know no IR",
        within: r"^(formats|compilers)/(src/|Cargo\.toml)",
        except: NO_PATH,
        forbids: r"irtool[_-](ir|passes|runtime)\b",
        planted: ("formats/src/lib.rs", &["use irtool_ir::Op;"]),
    },
    Invariant {
        says: "no code knows both a source and a target",
        within: r"^(frontends|backends)/(src/|Cargo\.toml)",
        except: NO_PATH,
        forbids: r"irtool_(frontends|backends)::|^irtool-(frontends|backends)",
        planted: ("backends/src/lib.rs", &["use irtool_frontends::sij;"]),
    },
    Invariant {
        says: "the VMs share no semantics with the runtime library",
        within: r"^vm/(src/|Cargo\.toml)",
        except: NO_PATH,
        forbids: r"irtool[_-](runtime|passes)",
        planted: ("vm/Cargo.toml", &["irtool-runtime.workspace = true"]),
    },
    Invariant {
        says: "an extension uses only the public API",
        within: r"^extensions/",
        except: NO_PATH,
        forbids: r"irtool[_-](ir|passes|runtime|formats|compilers|frontends|backends|vm|verify|source|fuzz)\b",
        planted: ("extensions/irtool-wasm/src/lib.rs", &["use irtool_passes::Unit;"]),
    },
    Invariant {
        says: "only `verify` links Z3",
        within: r"/Cargo\.toml$",
        except: r"^verify/",
        forbids: r"^z3\b",
        planted: ("passes/Cargo.toml", &["z3.workspace = true"]),
    },
    Invariant {
        says: "only `irtool::cli` prints, and nothing exits but `main`",
        within: r"/src/.*\.rs$",
        except: r"^irtool/src/(cli/|main\.rs)|tests\.rs$",
        forbids: r"^[^/]*(\b(e?print(ln)?|dbg)!|io::std(out|err)\(|process::exit)",
        planted: ("passes/src/lib.rs", &["eprintln!(\"here\");", "std::process::exit(1)"]),
    },
];

impl Invariant {
    /// Each line of some files that breaks it, with its place.
    fn breaches(&self, files: &[(String, String)]) -> Vec<String> {
        let [within, except, forbids] = [self.within, self.except, self.forbids].map(|it| Regex::new(it).unwrap());
        let searched: Vec<_> =
            files.iter().filter(|(path, _)| within.is_match(path) && !except.is_match(path)).collect();
        assert!(!searched.is_empty(), "nothing is searched for: {}", self.says);
        let mut breaches = Vec::new();
        for (path, text) in searched {
            for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| forbids.is_match(line)) {
                breaches.push(format!("{path}:{number}: {}\n    breaks: {}", line.trim(), self.says));
            }
        }
        breaches
    }
}

/// The path from the root and the text of each source file, rule file and manifest.
fn sources() -> Vec<(String, String)> {
    let mut files = Vec::new();
    let mut pending = vec![String::new()];
    while let Some(folder) = pending.pop() {
        for entry in std::fs::read_dir(root().join(&folder)).unwrap().map(Result::unwrap) {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_source = Path::new(&name).extension().is_some_and(|it| it == "rs" || it == "rules" || it == "toml");
            if entry.path().is_dir() && !name.starts_with('.') && name != "target" && name != "tests" {
                pending.push(format!("{folder}{name}/"));
            } else if is_source {
                files.push((format!("{folder}{name}"), std::fs::read_to_string(entry.path()).unwrap()));
            }
        }
    }
    files
}

#[test]
fn the_source_keeps_every_invariant() {
    let files = sources();
    let breaches: Vec<String> = INVARIANTS.iter().flat_map(|invariant| invariant.breaches(&files)).collect();
    assert!(breaches.is_empty(), "\n{}", breaches.join("\n"));
}

#[test]
fn each_search_finds_a_planted_breach() {
    for invariant in INVARIANTS {
        let (path, lines) = invariant.planted;
        let breaches = invariant.breaches(&[(path.to_owned(), lines.join("\n"))]);
        assert_eq!(breaches.len(), lines.len(), "{}: {breaches:#?}", invariant.says);
    }
}
