//! Truth, and the unary, binary and in-place operators on any values.

use irtool_formats::pyasm::code::{Binary, Unary};

use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::{Mutable, new_table, reserve};
use super::numbers::arithmetic;
use super::table::{Table, keys};
use super::value::{Other, Value, View};

impl Machine<'_> {
    pub fn truth(&mut self, value: &Value) -> Outcome<bool> {
        Ok(match value {
            Value::Unset | Value::None => false,
            Value::Bool(truth) => *truth,
            Value::Int(number) => *number != 0,
            Value::Float(number) => *number != 0.0,
            Value::Instance(instance) => match self.call_special(value, "__bool__", &[])? {
                Some(Value::Bool(truth)) => truth,
                Some(other) => return raise!(TypeError, "__bool__ should return bool, returned {}", other.type_name()),
                None => instance.class.special("__len__").is_none() || self.length(value)? != 0,
            },
            _ => match value.as_other() {
                Some(Other::Range(range)) => !range.is_empty(),
                _ => super::items::builtin_length(value) != Some(0),
            },
        })
    }

    pub fn unary(&mut self, op: Unary, value: &Value) -> Outcome {
        let (symbol, method) = match op {
            Unary::Not => return Ok(Value::Bool(!self.truth(value)?)),
            Unary::Truth => return self.truth(value).map(Value::Bool),
            Unary::Negate => ("-", "__neg__"),
            Unary::Plus => ("+", "__pos__"),
            Unary::Invert => ("~", "__invert__"),
        };
        match (op, value) {
            (Unary::Negate, Value::Float(number)) => Ok(Value::Float(-number)),
            (Unary::Plus, Value::Float(_)) => Ok(value.clone()),
            (Unary::Invert, _) if value.is_integer() => arithmetic(Binary::Sub, &Value::Int(-1), value),
            (Unary::Negate, _) if value.is_integer() => arithmetic(Binary::Sub, &Value::Int(0), value),
            (Unary::Plus, _) if value.is_integer() => arithmetic(Binary::Add, &Value::Int(0), value),
            _ => match self.call_special(value, method, &[])? {
                Some(result) => Ok(result),
                None => raise!(TypeError, "bad operand type for unary {symbol}: '{}'", value.type_name()),
            },
        }
    }

    pub fn binary(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        match op {
            Binary::Is | Binary::IsNot => return Ok(Value::Bool(self.reveal_identity(a, b) == (op == Binary::Is))),
            Binary::In | Binary::NotIn => return Ok(Value::Bool(self.contains(b, a)? == (op == Binary::In))),
            _ if op.is_comparison() => return self.compare(op, a, b),
            _ => {}
        }
        let result = match (a, b) {
            _ if a.is_number() && b.is_number() => arithmetic(op, a, b)?,
            (Value::Str(template), _) if op == Binary::Mod => self.interpolate(template, b)?,
            (Value::Instance(_), _) | (_, Value::Instance(_)) => self.overloaded(op.stem(), a, b)?,
            _ => self.combine(op, a, b)?,
        };
        match result {
            Value::NotImplemented => {
                raise!(
                    TypeError,
                    "unsupported operand type(s) for {}: '{}' and '{}'",
                    op.symbol(),
                    a.type_name(),
                    b.type_name()
                )
            }
            result => Ok(result),
        }
    }

    /// Tries the special method of `a` and the reflected one of `b`, which goes first if it overrides in a subclass.
    pub fn overloaded(&mut self, stem: &str, a: &Value, b: &Value) -> Outcome {
        let (direct, reflected) = (format!("__{stem}__"), format!("__r{stem}__"));
        let mut attempts = vec![(a, &direct, b), (b, &reflected, a)];
        if let (Value::Instance(left), Value::Instance(right)) = (a, b) {
            let (inherited, own) = (left.class.special(&reflected), right.class.special(&reflected));
            if std::rc::Rc::ptr_eq(&left.class, &right.class) {
                attempts.pop();
            } else if right.class.is_subclass(&left.class) && !inherited.zip(own).is_some_and(|(a, b)| a.is(&b)) {
                attempts.reverse();
            }
        }
        for (receiver, method, argument) in attempts {
            match self.call_special(receiver, method, std::slice::from_ref(argument))? {
                None | Some(Value::NotImplemented) => {}
                Some(result) => return Ok(result),
            }
        }
        Ok(Value::NotImplemented)
    }

    /// The operators of the builtin containers.
    fn combine(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        let is_set_view = |value: &Value| matches!(value.as_other(), Some(Other::View(View::Keys | View::Items, _)));
        Ok(match (op, a, b) {
            (Binary::Add, Value::Str(a), Value::Str(b)) => Value::points(joined(a, b)?),
            (Binary::Add, Value::Tuple(a), Value::Tuple(b)) => Value::tuple(joined(a, b)?),
            (Binary::Add, Value::List(a), Value::List(b)) => Value::list(joined(&a.borrow(), &b.borrow())?),
            (Binary::Mul, Value::Str(text), count) | (Binary::Mul, count, Value::Str(text)) => {
                Value::points(repeated(text, count)?)
            }
            (Binary::Mul, Value::Tuple(items), count) | (Binary::Mul, count, Value::Tuple(items)) => {
                Value::tuple(repeated(items, count)?)
            }
            (Binary::Mul, Value::List(items), count) | (Binary::Mul, count, Value::List(items)) => {
                Value::list(repeated(&items.borrow(), count)?)
            }
            (Binary::And | Binary::Or | Binary::Xor | Binary::Sub, Value::Set(a), Value::Set(b)) => {
                self.set_operation(op, a, b)?
            }
            (Binary::And | Binary::Or | Binary::Xor | Binary::Sub, ..) if is_set_view(a) || is_set_view(b) => {
                let (a, b) = (self.as_set(a)?, self.as_set(b)?);
                self.set_operation(op, &a, &b)?
            }
            (Binary::Or, Value::Dict(a), Value::Dict(_)) => {
                let merged = new_table(a.borrow().clone());
                self.update_dict(&merged, b)?;
                Value::Dict(merged)
            }
            (Binary::Or, Value::Class(_), Value::Class(_) | Value::None) => {
                return Err(Fault::host("a union of types"));
            }
            _ => Value::NotImplemented,
        })
    }

    /// A set itself, or a new one of an iterable's items.
    pub fn as_set(&mut self, value: &Value) -> Outcome<Mutable<Table>> {
        if let Value::Set(table) = value {
            return Ok(table.clone());
        }
        let items = self.collect(value)?;
        self.new_set(&items)
    }

    pub fn set_operation(&mut self, op: Binary, a: &Mutable<Table>, b: &Mutable<Table>) -> Outcome {
        // Of two equal items, an intersection keeps the one from the smaller set, or from the right on a tie.
        let (a, b) = if op == Binary::And && b.borrow().len() <= a.borrow().len() { (b, a) } else { (a, b) };
        let mut items = Vec::new();
        for key in keys(a) {
            if op == Binary::Or || self.lookup(b, &key)?.is_some() == (op == Binary::And) {
                items.push(key);
            }
        }
        if matches!(op, Binary::Or | Binary::Xor) {
            for key in keys(b) {
                if self.lookup(a, &key)?.is_none() {
                    items.push(key);
                }
            }
        }
        self.new_set(&items).map(Value::Set)
    }

    pub fn in_place(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        match (op, a, b) {
            (_, Value::Instance(_), _) => {
                match self.call_special(a, &format!("__i{}__", op.stem()), std::slice::from_ref(b))? {
                    None | Some(Value::NotImplemented) => return self.binary(op, a, b),
                    Some(result) => return Ok(result),
                }
            }
            (Binary::Add, Value::List(_), Value::Instance(other)) if other.class.special("__radd__").is_some() => {
                return self.binary(op, a, b);
            }
            (Binary::Add, Value::List(list), _) => self.extend(list, b)?,
            (Binary::Mul, Value::List(list), _) if b.is_integer() => {
                let items = repeated(&list.borrow(), b)?;
                list.modify(|own| *own = items);
            }
            (Binary::Or, Value::Dict(table), _) => self.update_dict(table, b)?,
            (Binary::Or, Value::Set(table), Value::Set(other)) => {
                keys(other).iter().try_for_each(|key| self.insert(table, key, Value::None))?;
            }
            (Binary::And | Binary::Xor | Binary::Sub, Value::Set(table), Value::Set(other)) => {
                if let Value::Set(result) = self.set_operation(op, table, other)? {
                    table.modify(|own| *own = result.take());
                }
            }
            _ => return self.binary(op, a, b),
        }
        Ok(a.clone())
    }
}

fn joined<T: Clone>(a: &[T], b: &[T]) -> Outcome<Vec<T>> {
    reserve(a.len() + b.len(), size_of::<T>())?;
    Ok([a, b].concat())
}

fn repeated<T: Clone>(items: &[T], count: &Value) -> Outcome<Vec<T>> {
    let length = items.len().saturating_mul(count.small()?.max(0) as usize);
    reserve(length, size_of::<T>())?;
    let mut result = Vec::with_capacity(length);
    result.extend(items.iter().cycle().take(length).cloned());
    Ok(result)
}
