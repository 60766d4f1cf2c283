//! Simpler forms of single instructions.

use super::dialect::{Dialect, brace_balance, replace_word};

/// How many of the pool's constants are tried in place of a variable.
const MOST_CONSTANTS: usize = 6;

/// Programs in which the line at `index` is simpler, or is gone and its result is replaced where it is used.
pub(super) fn at(dialect: Dialect<'_>, lines: &[String], index: usize) -> Vec<Vec<String>> {
    let text = lines[index].trim();
    let indent = &lines[index][..lines[index].len() - lines[index].trim_start().len()];
    let (mnemonic, rest) = text.split_once([' ', ',']).unwrap_or((text, ""));
    let operands: Vec<_> = rest.split(", ").collect();
    let (mut replacements, mut substitutions) = (Vec::new(), Vec::new());
    match (dialect.format, mnemonic, &operands[..]) {
        ("sij", "goto-if" | "goto-if-not", _) => replacements.push(format!("pop\ngoto {rest}")),
        ("sij", "goto", _) => replacements.push("return".into()),
        ("see", "B.ALWAYS", _) => replacements.push("END,0".into()),
        ("see", "B.TRUE", _) => replacements.push(format!("POP\nB.ALWAYS,{rest}")),
        ("s", "if", _) => replacements.extend(text.find("goto").map(|start| text[start..].to_owned())),
        ("shasm", "BRZ" | "BRP" | "BRN", [_, label]) => replacements.push(format!("BR {label}")),
        ("shasm", ".start", _) => {
            let labels = lines.iter().filter_map(|line| line.trim().strip_suffix(':'));
            replacements.extend(labels.map(|label| format!(".start {label}")));
        }

        ("shasm", "CALL", _) => replacements.extend([format!("BR {rest}"), "MOV [1], [0]".into()]),
        ("shasm", "MOV", [from, to]) => substitutions.extend([(*to, *from), (*from, *to)]),
        ("shasm", _, [sources @ .., to]) => replacements.extend(sources.iter().map(|from| format!("MOV {from}, {to}"))),
        ("ir", "branch" | "switch" | "try", _) => {
            let edges = text.split("block").skip(1).map(|edge| edge.trim_end_matches([',', ' ']));
            replacements.extend(edges.map(|edge| format!("jump -> block{edge}")));
        }
        ("ir", _, _) if text.contains(" = ") => {
            let values = operands.iter().filter_map(|operand| operand.rsplit(' ').next());
            substitutions.extend(values.chain(["0", "1", "true", "false"]).map(|value| (mnemonic, value)));
        }
        _ => {}
    }
    if dialect.format == "shasm" && mnemonic != "MOV" || text.starts_with("MOV [") {
        let constants = lines.iter().filter_map(|line| line.trim().split_once(": ")).take(MOST_CONSTANTS);
        for (name, _) in constants {
            let variables = operands.iter().take(2).filter(|operand| operand.starts_with('['));
            replacements.extend(variables.map(|variable| text.replacen(variable, &format!("${name}"), 1)));
        }
    }
    let replaced = replacements.iter().map(|new| {
        let new = new.lines().map(|line| format!("{indent}{line}"));
        lines[..index].iter().cloned().chain(new).chain(lines[index + 1..].iter().cloned()).collect()
    });
    let substituted = substitutions.iter().map(|&(old, new)| {
        // A copy of a variable goes either by reading its source afterwards, or by writing its target beforehand.
        let is_backward = dialect.format == "shasm" && old == operands[0];
        let applies = |other: usize| if is_backward { other + 1 == index } else { other > index };
        let others = lines.iter().enumerate().filter(|&(other, _)| other != index);
        others.map(|(other, line)| if applies(other) { replace_word(line, old, new) } else { line.clone() }).collect()
    });
    promoted(dialect, lines, index).into_iter().chain(substituted).chain(replaced).collect()
}

/// The program whose top-level code is the body of the function that starts at `index`.
fn promoted(dialect: Dialect<'_>, lines: &[String], index: usize) -> Option<Vec<String>> {
    let (line, rest) = (lines[index].trim_start(), &lines[index + 1..]);
    if dialect.format == "see" && line.starts_with(".function") {
        let first_function = lines.iter().position(|line| line.starts_with(".function"))?;
        return Some([rest, lines.get(first_function..index)?].concat());
    }
    let mut braces = 1;
    let length = rest.iter().take_while(|_| dialect.format == "sij" && line.starts_with("defun")).position(|line| {
        braces += brace_balance(line);
        braces == 0
    })?;
    let header = lines.iter().take_while(|line| !line.is_empty()).take(index);
    Some(header.chain(&rest[..length]).cloned().collect())
}
