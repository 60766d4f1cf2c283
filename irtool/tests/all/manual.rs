//! The tables in `docs/` that are made from the code.

use irtool::Session;
use irtool::ir::{ImmKind, Kinds, Language, Op};
use irtool::passes::rules::Guard;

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
