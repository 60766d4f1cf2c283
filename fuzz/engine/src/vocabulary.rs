//! The names of each format's instructions and built-ins, by which coverage is reported and causes are told apart.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use irtool_formats::{pyasm, s, see, shsc, sij};
use irtool_ir::{Language, Op};

use crate::listing::text_format;

const PYTHON_LIBRARY: &str = "input print repr len int float str list tuple set dict range slice iter next enumerate \
    zip map filter reversed sorted min max sum any all abs divmod pow round hex ord chr isinstance getattr type bool \
    sqrt floor ceil fabs gcd factorial isnan isinf pi inf nan concat iadd delitem setitem append extend insert pop \
    reverse copy clear sort count index get update keys values items setdefault join split strip replace find lower \
    upper ljust rjust startswith format";
const SIJ_OPERATORS: &str =
    "add sub mul truediv floordiv mod neg and_ or_ xor invert lshift rshift lt le eq ne gt ge not_ is_ is_not contains";
const JAVASCRIPT_LIBRARY: &str = "print readline parseInt parseFloat isNaN isFinite Object Array String Number \
    Boolean Error TypeError RangeError ReferenceError SyntaxError constructor toString valueOf hasOwnProperty \
    isPrototypeOf call apply length prototype concat join pop push reverse shift slice sort splice unshift charAt \
    charCodeAt indexOf lastIndexOf split substring substr toLowerCase toUpperCase fromCharCode toFixed abs ceil floor \
    max min pow round sqrt arguments";
const JAVASCRIPT_SYNTAX: &str = "+ - * / % << >> >>> & | ^ < > <= >= == != === !== && || ? instanceof in typeof delete \
    void new this function return if else for while do break continue switch try catch finally throw with";

/// What nearly every program has, and so says little about a fault.
const PLUMBING: &str = "print MOV CALL RET BR BRP DEC input const call load store label pop return defun list tuple \
    goto LOAD OP DEF RETURN LITERAL LOOKUP GETVALUE PUTVALUE VREF POP END LOC DUP EXCH REF TOOBJECT TONUMBER SETC FUNC \
    TOPRIMITIVE TOSTRING ARRAY OBJECT NEW B.ALWAYS NOP TAG VAR local.get local.set jump io.write io.print_int function";

/// Marks that are not run, and so stand in no trace.
const MARKS: [&str; 3] = ["label", "line", "TAG"];

pub(crate) struct Vocabulary {
    pub(crate) format: &'static str,
    pub(crate) names: BTreeSet<&'static str>,
    /// Whether its VM's trace shows these names. The other VMs run what a program expands or is lowered to.
    pub(crate) is_traced: bool,
}

static VOCABULARIES: LazyLock<[Vocabulary; 7]> = LazyLock::new(|| {
    let new = |format, is_traced, instructions: Vec<&'static str>, lists: &[&'static str]| Vocabulary {
        format,
        is_traced,
        names: instructions
            .into_iter()
            .chain(lists.iter().flat_map(|list| list.split_whitespace()))
            .filter(|name| !MARKS.contains(name))
            .collect(),
    };
    let pyasm =
        pyasm::INSTRUCTIONS.iter().map(|row| row.keyword).chain(pyasm::OPERATORS.iter().map(|row| row.spellings[0]));
    let shsc = shsc::Opcode::all().map(shsc::Opcode::mnemonic).chain(shsc::Extern::ALL.iter().map(|it| it.name()));
    // A block parameter is written without its op's name, two ops must not be reached, and generators are Python's.
    // An op of a dialect is written by a name of its own.
    let is_written = |op: &&Op| {
        let is_left_out = matches!(op, Op::Param | Op::FallOff | Op::Unreachable | Op::Yield) || op.is_of_a_dialect();
        op.language() == Language::Core && !is_left_out
    };
    [
        new("sij", true, sij::INSTRUCTIONS.iter().map(|row| row.mnemonic).collect(), &[PYTHON_LIBRARY, SIJ_OPERATORS]),
        new("pyasm", false, pyasm.collect(), &[PYTHON_LIBRARY, "super send"]),
        new("see", true, see::INSTRUCTIONS.iter().map(|row| row.mnemonic).collect(), &[JAVASCRIPT_LIBRARY]),
        new("js", false, Vec::new(), &[JAVASCRIPT_LIBRARY, JAVASCRIPT_SYNTAX]),
        new("shasm", true, shsc.collect(), &[]),
        new("s", true, s::Opcode::all().map(s::Opcode::mnemonic).collect(), &[]),
        new("ir", false, Op::ALL.iter().filter(is_written).map(|op| op.name()).collect(), &[]),
    ]
});

impl Vocabulary {
    pub(crate) fn of(format: &str) -> Option<&'static Vocabulary> {
        VOCABULARIES.iter().find(|vocabulary| vocabulary.format == text_format(format))
    }

    /// The names in a program or a trace.
    pub(crate) fn names_in(&self, text: &str) -> BTreeSet<&'static str> {
        let mut found = BTreeSet::new();
        let mut add = |word: &str| self.names.get(word).map(|name| found.insert(*name)).is_some();
        for line in text.lines() {
            // A trace ends its lines with values.
            let line = line.split_once(if self.format == "s" { " #" } else { "  [" }).map_or(line, |split| split.0);
            if self.format == "s" {
                counter_instruction(line).map(&mut add);
                continue;
            }
            for chunk in line.split_whitespace() {
                if add(chunk.trim_start_matches('(')) {
                    continue;
                }
                for word in chunk.split(|it| ",;()[]{}#\"'~/".contains(it)) {
                    if !add(word) {
                        word.split('.').for_each(|part| _ = add(part));
                    }
                }
            }
        }
        found
    }

    /// The names in a program that set it apart from others.
    pub(crate) fn telling_names_in(&self, text: &str) -> BTreeSet<&'static str> {
        let mut names = self.names_in(text);
        names.retain(|name| !PLUMBING.split_whitespace().any(|plain| plain == *name));
        names
    }
}

/// S source has no mnemonics, so a statement is known by its shape.
fn counter_instruction(line: &str) -> Option<&'static str> {
    let words: Vec<_> = line.split_whitespace().skip_while(|word| word.starts_with(['[', '@'])).collect();
    Some(match words[..] {
        ["if", ..] => "JNZ",
        ["goto", ..] => "JMP",
        [_, _, _, "+", _] => "INC",
        [_, _, _, "-", _] => "DEC",
        [_, _, value] if value.starts_with(|it: char| it.is_ascii_digit()) => "VAR",
        [to, _, from] if to == from => "NOP",
        [_, _, _] => "CPY",
        _ => return None,
    })
}
