//! Writes Python expressions as those of Python Assembly.

use super::expression::{Expression, replace_marked};

pub(super) fn finish(text: &str) -> Option<String> {
    replace_marked(text, |rest, out| value(&Expression::take(rest)?).map(|text| out.push_str(&text)))
}

fn list(items: &[Expression<'_>]) -> Option<String> {
    Some(items.iter().map(value).collect::<Option<Vec<_>>>()?.join(", "))
}

fn value(expression: &Expression<'_>) -> Option<String> {
    Some(match expression {
        // A number has no exponent in this format.
        Expression::Literal(text) if !text.starts_with('"') && text.contains('e') => format!("~float(\"{text}\")"),
        Expression::Literal(text) | Expression::Name(text @ ("None" | "True" | "False")) => (*text).into(),
        Expression::Name(name) if name.starts_with(['$', '@', '§']) => (*name).into(),
        Expression::Name(name) => format!("~{name}"),
        // Before a word, `~` names a builtin.
        Expression::Prefix("~", operand) if matches!(**operand, Expression::Name("None" | "True" | "False")) => {
            format!("~operator.invert({})", value(operand)?)
        }
        Expression::Prefix(operator, operand) => format!("OP ({operator} {})", value(operand)?),
        Expression::Infix(left, operator, right) => format!("OP ({} {operator} {})", value(left)?, value(right)?),
        Expression::Member(owner, name) => format!("{}.{name}", value(owner)?),
        Expression::Index(container, key) => format!("{}[{}]", value(container)?, value(key)?),
        Expression::Call(callee, arguments) => format!("{}({})", value(callee)?, list(arguments)?),
        Expression::List(items) => format!("OP (list({}))", list(items)?),
        Expression::Tuple(items) => format!("OP (tuple({}))", list(items)?),
        Expression::Map(items) => format!("OP (dict({}))", list(items)?),
        Expression::Conditional(_) | Expression::New(..) => return None,
    })
}
