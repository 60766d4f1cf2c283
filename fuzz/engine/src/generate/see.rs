//! Writes JavaScript expressions as SEE instructions, each with the operand types that it is specified for.
//! `$n` is the function's variable `n`, and `@f` is a new function object.

use std::fmt::Write;

use super::expression::{Expression, replace_marked};

/// An operator, the conversion that its operands need, and its instructions.
#[rustfmt::skip]
const INFIX: [(&str, &str, &str); 20] = [
    ("+", "TOPRIMITIVE", "ADD"), ("-", "TONUMBER", "SUB"), ("*", "TONUMBER", "MUL"), ("/", "TONUMBER", "DIV"),
    ("%", "TONUMBER", "MOD"), ("<<", "", "LSHIFT"), (">>", "", "RSHIFT"), (">>>", "", "URSHIFT"), ("&", "", "BAND"),
    ("|", "", "BOR"), ("^", "", "BXOR"), ("<", "", "LT"), (">", "", "GT"), ("<=", "", "LE"), (">=", "", "GE"),
    ("==", "", "EQ"), ("!=", "", "EQ\nNOT"), ("===", "", "SEQ"), ("!==", "", "SEQ\nNOT"),
    ("instanceof", "", "INSTANCEOF"),
];
const PREFIX: [(&str, &str); 5] = [
    ("-", "TONUMBER\nNEG"),
    ("+", "TONUMBER"),
    ("~", "INV"),
    ("!", "TOBOOLEAN\nNOT"),
    ("void", "POP\nLITERAL,undefined"),
];
const KEYWORDS: [&str; 6] = ["undefined", "null", "true", "false", "NaN", "Infinity"];

pub(super) fn finish(text: &str) -> Option<String> {
    let mut labels = 0;
    replace_marked(text, |rest, out| Writer { out, labels: &mut labels }.value(&Expression::take(rest)?))
}

struct Writer<'a> {
    out: &'a mut String,
    labels: &'a mut usize,
}

fn is_number(expression: &Expression<'_>) -> bool {
    matches!(expression, Expression::Literal(text) if !text.starts_with('"'))
}

fn is_reference(expression: &Expression<'_>) -> bool {
    match expression {
        Expression::Name(name) => !KEYWORDS.contains(name) && *name != "this" && !name.starts_with('@'),
        other => matches!(other, Expression::Member(..) | Expression::Index(..)),
    }
}

impl Writer<'_> {
    fn line(&mut self, line: impl std::fmt::Display) -> Option<()> {
        writeln!(self.out, "{line}").ok()
    }

    fn label(&mut self) -> String {
        *self.labels += 1;
        format!("E{}", self.labels)
    }

    fn value(&mut self, expression: &Expression<'_>) -> Option<()> {
        self.operand(expression)?;
        if is_reference(expression) { self.line("GETVALUE") } else { Some(()) }
    }

    fn call(&mut self, mnemonic: &str, arguments: &[Expression<'_>]) -> Option<()> {
        arguments.iter().try_for_each(|argument| self.value(argument))?;
        self.line(format_args!("{mnemonic},{}", arguments.len()))
    }

    /// Pushes a reference where the expression is one.
    fn operand(&mut self, expression: &Expression<'_>) -> Option<()> {
        match expression {
            Expression::Literal(text) => self.line(format_args!("LITERAL,{text}")),
            Expression::Name("this") => self.line("THIS"),
            Expression::Name(name) if KEYWORDS.contains(name) => self.line(format_args!("LITERAL,{name}")),
            Expression::Name(name) => match name.split_at_checked(1)? {
                ("$", number) => self.line(format_args!("VREF,{number}")),
                ("@", function) => self.line(format_args!("FUNC,{function}")),
                _ => self.line(format_args!("LITERAL,\"{name}\"\nLOOKUP")),
            },
            Expression::Prefix(operator @ ("typeof" | "delete"), operand) => {
                self.operand(operand)?;
                self.line(operator.to_uppercase())
            }
            Expression::Prefix(operator, operand) => {
                self.value(operand)?;
                self.line(PREFIX.iter().find(|row| row.0 == *operator)?.1)
            }
            Expression::Infix(left, operator, right) => self.infix(left, operator, right),
            Expression::Conditional(parts) => {
                let (yes, end) = (self.label(), self.label());
                self.value(&parts[0])?;
                self.line(format_args!("TOBOOLEAN\nB.TRUE,{yes}"))?;
                self.value(&parts[2])?;
                self.line(format_args!("B.ALWAYS,{end}\n{yes}:"))?;
                self.value(&parts[1])?;
                self.line(format_args!("{end}:"))
            }
            Expression::Member(owner, name) => {
                self.value(owner)?;
                self.line(format_args!("TOOBJECT\nLITERAL,\"{name}\"\nREF"))
            }
            Expression::Index(owner, key) => {
                self.value(owner)?;
                self.value(key)?;
                self.line("EXCH\nTOOBJECT\nEXCH\nTOSTRING\nREF")
            }
            Expression::Call(callee, arguments) => {
                self.operand(callee)?;
                self.call("CALL", arguments)
            }
            Expression::New(constructor, arguments) => {
                self.value(constructor)?;
                self.call("NEW", arguments)
            }
            Expression::List(items) => {
                self.line("ARRAY\nNEW,0")?;
                items.iter().enumerate().try_for_each(|(index, item)| self.property(&index.to_string(), item))
            }
            Expression::Map(items) => {
                self.line("OBJECT\nNEW,0")?;
                items.chunks(2).try_for_each(|pair| match pair {
                    [Expression::Name(key) | Expression::Literal(key), value] => self.property(key, value),
                    _ => None,
                })
            }
            Expression::Tuple(_) => None,
        }
    }

    fn property(&mut self, key: &str, value: &Expression<'_>) -> Option<()> {
        self.line(format_args!("DUP\nLITERAL,\"{}\"\nREF", key.trim_matches('"')))?;
        self.value(value)?;
        self.line("PUTVALUE")
    }

    fn infix(&mut self, left: &Expression<'_>, operator: &str, right: &Expression<'_>) -> Option<()> {
        if operator == "=" {
            self.operand(left)?;
            self.value(right)?;
            return self.line("DUP\nROLL3\nPUTVALUE");
        }
        self.value(left)?;
        if let "&&" | "||" = operator {
            let (end, negation) = (self.label(), if operator == "&&" { "NOT\n" } else { "" });
            self.line(format_args!("DUP\nTOBOOLEAN\n{negation}B.TRUE,{end}\nPOP"))?;
            self.value(right)?;
            return self.line(format_args!("{end}:"));
        }
        self.value(right)?;
        if operator == "in" {
            return self.line("EXCH\nTOSTRING\nEXCH\nIN");
        }
        let &(_, conversion, instructions) = INFIX.iter().find(|row| row.0 == operator)?;
        if !conversion.is_empty() && !is_number(left) {
            self.line(format_args!("EXCH\n{conversion}\nEXCH"))?;
        }
        if !is_number(right) {
            self.line(conversion)?;
        }
        self.line(instructions)
    }
}
