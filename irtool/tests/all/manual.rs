//! Keeps the manual true: its tables, commands, links and picture.

use irtool::Session;
use irtool::ir::{ImmKind, Kinds, Language, Op};
use irtool::passes::rules::Guard;

use crate::folder::Folder;
use irtool_formats::pyasm::{INSTRUCTIONS, InstructionInfo, OPERATORS, OperatorInfo, Position};
use irtool_formats::pyc::{Opcode, Version};

use crate::support::{is_blessing, root};

fn check(page: &str, name: &str, table: &str) {
    let path = root().join("docs").join(page);
    let (text, opening) = (std::fs::read_to_string(&path).unwrap(), format!("<!-- {name} -->\n"));
    let (before, rest) = text.split_once(&opening).unwrap();
    let (found, after) = rest.split_once("<!-- end -->").unwrap();
    if found != table {
        assert!(is_blessing(), "{page} is out of date; run with IRTOOL_BLESS=1");
        std::fs::write(path, format!("{before}{opening}{table}<!-- end -->{after}")).unwrap();
    }
}

#[test]
fn ops() {
    let mut text = String::new();
    for language in Language::ALL {
        text += &format!(
            "\n## {language:?} ops\n\n| op | immediate | operands | result | effects | meaning |\n{}|\n",
            "| --- ".repeat(6)
        );
        for info in Op::ALL.iter().filter(|op| op.language() == language).map(|op| op.info()) {
            let immediate =
                if info.imm == ImmKind::None { String::new() } else { format!("{:?}", info.imm).to_lowercase() };
            let result = if info.result == Kinds::NONE { String::new() } else { info.result.to_string() };
            let (operands, summary) = (info.operands.join(", "), info.summary.replace('|', "\\|"));
            text +=
                &format!("| `{}` | {immediate} | {operands} | {result} | {} | {summary} |\n", info.name, info.effects);
        }
    }
    check("ops.md", "ops", &text);
}

#[test]
fn passes() {
    let row = |pass: &irtool::passes::Pass| {
        let options: String =
            pass.options.iter().map(|it| format!(". `{}={}`: {}", it.name, it.default, it.summary)).collect();
        format!("| `{}` | {}{options} |\n", pass.name, pass.summary)
    };
    let rows: String = Session::default().passes.passes().iter().map(row).collect();
    check("pipelines.md", "passes", &format!("| pass | what it does |\n| --- | --- |\n{rows}"));
}

#[test]
fn guards() {
    let rows: String = Guard::all().map(|(name, _, meaning)| format!("| `{name}` | {meaning} |\n")).collect();
    check("rules.md", "guards", &format!("| guard | the value is certainly |\n| --- | --- |\n{rows}"));
}

/// The lines of a page's `sh` blocks that start with `irtool`.
fn commands(page: &str) -> Vec<&str> {
    let blocks = page.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next());
    blocks.flat_map(str::lines).filter(|line| line.starts_with("irtool ")).collect()
}

fn pages() -> Vec<std::path::PathBuf> {
    let files = ["", "docs", "docs/formats"].into_iter().flat_map(|it| std::fs::read_dir(root().join(it)).unwrap());
    files.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some_and(|it| it == "md")).collect()
}

#[test]
fn the_commands_that_it_shows_work() {
    let samples = [
        "sij/gcd.sij",
        "pyasm/gcd_lcm.pyasm",
        "see/gcd.see",
        "see/gcd.js",
        "shsc/gcd.shasm",
        "shsc/gcd.shsc",
        "s/gcd.s",
    ];
    let mut count = 0;
    for page in pages() {
        let folder = Folder::with(&[("input", "6\n7\n"), ("a.py", "print(int(input()) * int(input()))\n")]);
        for sample in samples.map(|name| root().join("tests/corpus").join(name)) {
            std::fs::copy(&sample, folder.0.path().join("a").with_extension(sample.extension().unwrap())).unwrap();
        }
        assert_eq!(folder.shell(&format!("cp -R '{}' .", root().join("examples").display())).0, Some(0));
        for line in commands(&std::fs::read_to_string(&page).unwrap()) {
            let expected = line.split_once("# exits ").map_or(0, |(_, rest)| rest[..1].parse().unwrap());
            let (status, _, message) = folder.shell(&format!("exec < input; {line}"));
            assert_eq!(status, Some(expected), "{}: {line}\n{message}", page.display());
            count += 1;
        }
    }
    assert!(count > 10);
}

#[test]
fn its_links_lead_to_files() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for link in prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                link.contains("://") || page.with_file_name(link).exists() || link.is_empty(),
                "{}: {link}",
                page.display()
            );
        }
    }
}

#[test]
fn the_picture_is_what_cfg_draws() {
    let folder = Folder::with(&[("gcd.sij", include_str!("../../../examples/gcd.sij"))]);
    let (drawn, path) = (folder.shell("irtool cfg gcd.sij -o gcd.svg && cat gcd.svg").1, root().join("docs/gcd.svg"));
    if is_blessing() {
        std::fs::write(&path, &drawn).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == drawn, "it is out of date; run with IRTOOL_BLESS=1");
}

/// A row of a table, from cells that may hold a bar.
fn row(cells: impl IntoIterator<Item = String>) -> String {
    cells.into_iter().map(|cell| format!("| {} ", cell.replace('|', "\\|"))).chain(["|\n".into()]).collect()
}

#[test]
fn pyasm_instructions_and_operators() {
    let instruction = |it: &InstructionInfo| row([format!("`{} {}`", it.keyword, it.operands), it.meaning.into()]);
    let rows: String = INSTRUCTIONS.iter().map(instruction).collect();
    check("formats/pyasm.md", "instructions", &format!("| instruction | meaning |\n| --- | --- |\n{rows}"));
    let operator = |it: &OperatorInfo| {
        let uses = it.spellings.iter().map(|spelling| match it.position {
            Position::Prefix => format!("`{spelling} a`"),
            Position::Infix => format!("`a {spelling} b`"),
            Position::List => format!("`{spelling}(…)`"),
        });
        row([
            uses.collect::<Vec<_>>().join(", "),
            if it.meaning.is_empty() { "as in Python" } else { it.meaning }.into(),
        ])
    };
    let rows: String = OPERATORS.iter().map(operator).collect();
    check("formats/pyasm.md", "operators", &format!("| operation | gives |\n| --- | --- |\n{rows}"));
}

#[test]
fn pyc_opcodes() {
    let line = |first: String, cell: &dyn Fn(Version) -> String| {
        row([first].into_iter().chain(Version::ALL.iter().map(|&it| cell(it))))
    };
    let mut table = line("opcode".into(), &|version| version.to_string()) + &line("---".into(), &|_| "---".into());
    for opcode in Opcode::ALL {
        table += &line(format!("`{}`", opcode.name()), &|version| match opcode.encoding(version) {
            None => String::new(),
            Some((number, 0)) => number.to_string(),
            Some((number, caches)) => format!("{number} + {caches}"),
        });
    }
    check("formats/pyc.md", "opcodes", &table);
}
