//! Truth, and the unary, binary and in-place operators on any values.

use irtool_formats::pyasm::code::{Binary, Unary};

use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::{new_table, reserve};
use super::numbers::arithmetic;
use super::sets::like;
use super::value::{Other, Value, View};

impl Machine<'_> {
    pub fn truth(&mut self, value: &Value) -> Outcome<bool> {
        Ok(match value {
            Value::Unset | Value::None => false,
            Value::Bool(truth) => *truth,
            Value::Int(number) => *number != 0,
            Value::Float(number) => *number != 0.0,
            _ if value.own_class().is_some() => match self.call_special(value, "__bool__", &[])? {
                Some(Value::Bool(truth)) => truth,
                Some(other) => return raise!(TypeError, "__bool__ should return bool, returned {}", other.type_name()),
                None => !value.has_special("__len__") || self.length(value)? != 0,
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
            _ if a.own_class().or(b.own_class()).is_some() => match self.overloaded(op.stem(), a, b)? {
                Value::NotImplemented if op == Binary::Mul => self.repeat(a, b)?,
                result => result,
            },
            _ => self.combine(op, a, b)?,
        };
        match result {
            Value::NotImplemented if op == Binary::Add && is_sequence(a) => {
                let kind = a.builtin_type();
                raise!(TypeError, "can only concatenate {kind} (not \"{}\") to {kind}", b.type_name())
            }
            Value::NotImplemented if op == Binary::Mul && (is_sequence(a) || is_sequence(b)) => {
                let count = if is_sequence(a) { b } else { a };
                raise!(TypeError, "can't multiply sequence by non-int of type '{}'", count.type_name())
            }
            Value::NotImplemented
                if op == Binary::Or && matches!((a, b), (Value::Class(_), _) | (_, Value::Class(_))) =>
            {
                Err(Fault::host("a union of these types"))
            }
            Value::NotImplemented => {
                raise!(
                    TypeError,
                    "unsupported operand type(s) for {}: '{}' and '{}'",
                    if op == Binary::Pow { "** or pow()" } else { op.symbol() },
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
        let (left, right) = (self.class_of(a), self.class_of(b));
        if std::rc::Rc::ptr_eq(&left, &right) {
            attempts.pop();
        } else if right.is_subclass(&left) {
            let is_inherited = left.special(&reflected).zip(right.special(&reflected)).is_some_and(|(a, b)| a.is(&b));
            if !is_inherited {
                attempts.reverse();
            }
        }
        for (receiver, method, argument) in attempts {
            match self.call_operator(receiver, method, argument)? {
                None | Some(Value::NotImplemented) => {}
                Some(result) => return Ok(result),
            }
        }
        Ok(Value::NotImplemented)
    }

    /// Calls the method of an operator, which a builtin type may have too.
    pub fn call_operator(&mut self, receiver: &Value, name: &str, other: &Value) -> Outcome<Option<Value>> {
        if receiver.own_class().is_some() {
            return self.call_special(receiver, name, std::slice::from_ref(other));
        }
        let method = self.class_of(receiver).special(name);
        method.map(|method| self.call(&method, &[receiver.clone(), other.clone()])).transpose()
    }

    /// A sequence times an object with `__index__`, which is tried after every `__mul__` and `__rmul__`.
    fn repeat(&mut self, a: &Value, b: &Value) -> Outcome {
        let (sequence, count) = if is_sequence(a.plain()) { (a.plain(), b) } else { (b.plain(), a) };
        if !is_sequence(sequence) || !count.has_special("__index__") {
            return Ok(Value::NotImplemented);
        }
        let count = self.index(count)?;
        self.combine(Binary::Mul, sequence, &count)
    }

    /// The operators of the builtin containers; `NotImplemented` if they have none for these operands.
    pub fn combine(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        let is_set_view = |value: &Value| matches!(value.as_other(), Some(Other::View(View::Keys | View::Items, _)));
        Ok(match (op, a, b) {
            (Binary::Add, Value::Str(a), Value::Str(b)) => Value::points(joined(a, b)?),
            (Binary::Add, Value::Tuple(a), Value::Tuple(b)) => Value::tuple(joined(a, b)?),
            (Binary::Add, Value::List(a), Value::List(b)) => Value::list(joined(&a.borrow(), &b.borrow())?),
            (Binary::Mod, Value::Str(template), _) => self.interpolate(template, b)?,
            (Binary::Mul, ..) if !a.is_integer() && !b.is_integer() => Value::NotImplemented,
            (Binary::Mul, Value::Str(text), count) | (Binary::Mul, count, Value::Str(text)) => {
                Value::points(repeated(text, count)?)
            }
            (Binary::Mul, Value::Tuple(items), count) | (Binary::Mul, count, Value::Tuple(items)) => {
                Value::tuple(repeated(items, count)?)
            }
            (Binary::Mul, Value::List(items), count) | (Binary::Mul, count, Value::List(items)) => {
                Value::list(repeated(&items.borrow(), count)?)
            }
            (Binary::And | Binary::Or | Binary::Xor | Binary::Sub, Value::Set(set), Value::Set(_)) => {
                like(set, self.set_operation(op, set, b)?)
            }
            (Binary::And | Binary::Or | Binary::Xor | Binary::Sub, ..) if is_set_view(a) || is_set_view(b) => {
                // A view of keys is read as its dictionary is.
                let source = match a.as_other() {
                    Some(Other::View(View::Keys, table)) => Value::Dict(table.clone()),
                    _ => a.clone(),
                };
                let result = self.set_of(&source)?;
                self.change_set(op, &result, b)?;
                Value::Set(result)
            }
            (Binary::Or, Value::Dict(a), Value::Dict(_)) => {
                let merged = new_table(a.borrow().clone());
                self.update_dict(&merged, b)?;
                Value::Dict(merged)
            }
            _ => Value::NotImplemented,
        })
    }

    pub fn in_place(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome {
        if a.own_class().is_some() {
            return match self.call_special(a, &format!("__i{}__", op.stem()), std::slice::from_ref(b))? {
                None | Some(Value::NotImplemented) => self.binary(op, a, b),
                Some(result) => Ok(result),
            };
        }
        // A list changes in place only if the other operand has no say.
        if let (Value::List(_), Value::Instance(other)) = (a, b)
            && let Some(Value::Function(_)) = other.class.special(&format!("__r{}__", op.stem()))
            && let Some(result) = self.call_special(b, &format!("__r{}__", op.stem()), std::slice::from_ref(a))?
            && !matches!(result, Value::NotImplemented)
        {
            return Ok(result);
        }
        if self.change_in_place(op, a, b)? { Ok(a.clone()) } else { self.binary(op, a, b) }
    }

    /// Changes a builtin container by an operator, and says whether it has that one.
    pub fn change_in_place(&mut self, op: Binary, a: &Value, b: &Value) -> Outcome<bool> {
        match (op, a, b.plain()) {
            (Binary::Add, Value::List(list), _) => self.extend(list, b)?,
            (Binary::Mul, Value::List(list), count) if count.is_integer() || b.has_special("__index__") => {
                let count = self.index(b)?;
                let items = repeated(&list.borrow(), &count)?;
                list.modify(|own| *own = items);
            }
            (Binary::Or, Value::Dict(table), _) => self.update_dict(table, b)?,
            (Binary::Or | Binary::And | Binary::Xor | Binary::Sub, Value::Set(set), Value::Set(_))
                if !set.borrow().is_frozen =>
            {
                self.change_set(op, set, b)?
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The integer that a value stands for, by its `__index__` if it has one. Any other value is left as it is.
    pub fn index(&mut self, value: &Value) -> Outcome {
        if value.plain().is_integer() {
            return Ok(value.plain().clone());
        }
        match self.call_special(value, "__index__", &[])? {
            Some(index) if index.plain().is_integer() => Ok(index.plain().clone()),
            Some(other) => raise!(TypeError, "__index__ returned non-int (type {})", other.type_name()),
            None => Ok(value.clone()),
        }
    }
}

fn is_sequence(value: &Value) -> bool {
    matches!(value, Value::Str(_) | Value::Tuple(_) | Value::List(_))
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
