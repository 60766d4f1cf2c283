//! Writes Python expressions as Sijuiacion instructions, under `runtime operator`. `$x` is a local and `§x` a cell.

use std::fmt::Write;

use super::expression::{Expression, replace_marked};

#[rustfmt::skip]
const INFIX: [(&str, &str); 20] = [
    ("+", "add"), ("-", "sub"), ("*", "mul"), ("/", "truediv"), ("//", "floordiv"), ("%", "mod"), ("**", "pow"),
    ("&", "and_"), ("|", "or_"), ("^", "xor"), ("<<", "lshift"), (">>", "rshift"), ("<", "lt"), ("<=", "le"),
    ("==", "eq"), ("!=", "ne"), (">", "gt"), (">=", "ge"), ("is", "is_"), ("!is", "is_not"),
];
const PREFIX: [(&str, &str); 4] = [("-", "neg"), ("+", "pos"), ("~", "invert"), ("not", "not_")];

pub(super) fn finish(text: &str) -> Option<String> {
    let mut labels = 0;
    replace_marked(text, |rest, out| Writer { out, labels: &mut labels }.value(&Expression::take(rest)?))
}

struct Writer<'a> {
    out: &'a mut String,
    labels: &'a mut usize,
}

/// The constant expression for a name of the library.
fn library_name(expression: &Expression<'_>) -> Option<String> {
    match expression {
        Expression::Name(name) if name.starts_with(['$', '§']) => None,
        Expression::Name("pow") => Some("__import__('builtins').pow".into()),
        Expression::Name(name @ ("math" | "functools" | "itertools" | "sys")) => Some(format!("__import__('{name}')")),
        Expression::Name(name) => Some((*name).into()),
        Expression::Member(owner, name) if matches!(**owner, Expression::Name("operator")) => Some((*name).into()),
        Expression::Member(owner, name) => Some(format!("{}.{name}", library_name(owner)?)),
        _ => None,
    }
}

impl Writer<'_> {
    fn line(&mut self, line: std::fmt::Arguments<'_>) -> Option<()> {
        writeln!(self.out, "{line}").ok()
    }

    fn gather<'e>(&mut self, items: impl IntoIterator<Item = &'e Expression<'e>>, mnemonic: &str) -> Option<()> {
        let count = items.into_iter().try_fold(0, |count, item| self.value(item).map(|()| count + 1))?;
        self.line(format_args!("{mnemonic} {count}"))
    }

    fn operator(&mut self, table: &[(&str, &str)], operator: &str, operands: &[&Expression<'_>]) -> Option<()> {
        self.line(format_args!("const #{}#", table.iter().find(|row| row.0 == operator)?.1))?;
        self.gather(operands.iter().copied(), "call")
    }

    fn value(&mut self, expression: &Expression<'_>) -> Option<()> {
        if let Some(name) = library_name(expression) {
            return self.line(format_args!("const #{name}#"));
        }
        match expression {
            Expression::Literal(text) => self.line(format_args!("const #{}#", text.trim_matches('#'))),
            Expression::Name(name) => match name.strip_prefix('§') {
                Some(cell) => self.line(format_args!("deref {cell}")),
                None => self.line(format_args!("load {}", &name[1..])),
            },
            Expression::Prefix(operator, operand) => self.operator(&PREFIX, operator, &[operand]),
            Expression::Infix(left, operator @ ("and" | "or"), right) => {
                *self.labels += 1;
                let (label, jump) = (*self.labels, if *operator == "or" { "goto-if" } else { "goto-if-not" });
                self.value(left)?;
                self.line(format_args!("dup 1\n{jump} short{label}\npop"))?;
                self.value(right)?;
                self.line(format_args!("label short{label}"))
            }
            Expression::Infix(item, "in", container) => self.operator(&[("in", "contains")], "in", &[container, item]),
            Expression::Infix(left, operator, right) => self.operator(&INFIX, operator, &[left, right]),
            Expression::Member(owner, name) => {
                self.line(format_args!("const #getattr#"))?;
                self.value(owner)?;
                self.line(format_args!("const #\"{name}\"#\ncall 2"))
            }
            Expression::Index(container, key) => {
                self.value(container)?;
                self.value(key)?;
                self.line(format_args!("prj"))
            }
            Expression::Call(callee, arguments) => {
                self.value(callee)?;
                self.gather(arguments, "call")
            }
            Expression::List(items) => self.gather(items, "list"),
            Expression::Tuple(items) => self.gather(items, "tuple"),
            Expression::Map(items) => {
                self.line(format_args!("const #dict#"))?;
                items.chunks(2).try_for_each(|pair| self.gather(pair, "tuple"))?;
                self.line(format_args!("list {}\ncall 1", items.len() / 2))
            }
            Expression::Conditional(_) | Expression::New(..) => None,
        }
    }
}
