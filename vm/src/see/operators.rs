//! The operators, on operands of any type. Each operand is still on the value stack, which keeps it alive.

use super::convert::Preference;
use super::machine::{Machine, Outcome};
use super::number::{to_int32, to_uint32};
use super::step::{Arithmetic, Comparison};
use super::value::{Key, Reference, Unpacked, Value};

impl Arithmetic {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Arithmetic::Mul => a * b,
            Arithmetic::Div => a / b,
            Arithmetic::Sub => a - b,
            Arithmetic::Mod => remainder(a, b),
            Arithmetic::LShift => to_int32(a).wrapping_shl(to_uint32(b)).into(),
            Arithmetic::RShift => to_int32(a).wrapping_shr(to_uint32(b)).into(),
            Arithmetic::URShift => to_uint32(a).wrapping_shr(to_uint32(b)).into(),
            Arithmetic::And => (to_int32(a) & to_int32(b)).into(),
            Arithmetic::Xor => (to_int32(a) ^ to_int32(b)).into(),
            Arithmetic::Or => (to_int32(a) | to_int32(b)).into(),
        }
    }
}

/// Dividing integers is many times faster than `fmod`.
#[inline]
fn remainder(a: f64, b: f64) -> f64 {
    let (dividend, divisor) = (a as i64, b as i64);
    let exact = dividend as f64 == a && divisor as f64 == b && (dividend | divisor) >> 62 == 0;
    match (dividend, divisor) {
        (0.., 1..) if exact && a != 0.0 => (dividend % divisor) as f64,
        (0..0x4000_0000_0000_0000, 1) if b == 1.0 && a > 0.0 => a - dividend as f64,
        _ => a % b,
    }
}

impl Comparison {
    #[inline(always)]
    pub fn apply<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Comparison::Lt => a < b,
            Comparison::Gt => a > b,
            Comparison::Le => a <= b,
            Comparison::Ge => a >= b,
            Comparison::Eq | Comparison::StrictEq => a == b,
        }
    }
}

impl Machine<'_, '_> {
    pub fn arithmetic(&mut self, operator: Arithmetic, a: Value, b: Value) -> Outcome<Value> {
        Ok(operator.apply(self.to_number(a)?, self.to_number(b)?).into())
    }

    fn primitives(&mut self, first: Value, second: Value, preference: Preference) -> Outcome<(Value, Value)> {
        let first = self.to_primitive(first, preference)?;
        self.roots.push(first);
        let second = self.to_primitive(second, preference);
        self.roots.pop();
        Ok((first, second?))
    }

    pub fn sum(&mut self, a: Value, b: Value) -> Outcome<Value> {
        let (a, b) = self.primitives(a, b, Preference::None)?;
        if a.as_string().is_none() && b.as_string().is_none() {
            return Ok((self.to_number(a)? + self.to_number(b)?).into());
        }
        let (a, b) = (self.to_string(a)?, self.to_string(b)?);
        self.heap.strings.concat(a, b).map(Value::from)
    }

    pub fn compare(&mut self, comparison: Comparison, a: Value, b: Value) -> Outcome<bool> {
        let (a, b) = (self.value_of(a)?, self.value_of(b)?);
        let (a, b) = match comparison {
            Comparison::StrictEq => return Ok(self.strictly_equal(a, b)),
            Comparison::Eq => return self.loosely_equal(a, b),
            Comparison::Lt | Comparison::Ge => self.primitives(a, b, Preference::Number)?,
            Comparison::Gt | Comparison::Le => self.primitives(b, a, Preference::Number).map(|(b, a)| (a, b))?,
        };
        Ok(match (a.as_string(), b.as_string()) {
            (Some(a), Some(b)) => comparison.apply(&self.heap.strings.units(a), self.heap.strings.flat(b)),
            _ => comparison.apply(self.to_number(a)?, self.to_number(b)?),
        })
    }

    fn strictly_equal(&mut self, a: Value, b: Value) -> bool {
        match (a.unpack(), b.unpack()) {
            (Unpacked::Number(a), Unpacked::Number(b)) => a == b,
            (Unpacked::String(a), Unpacked::String(b)) => self.heap.strings.equal(a, b),
            _ => a == b,
        }
    }

    fn loosely_equal(&mut self, a: Value, b: Value) -> Outcome<bool> {
        if a.is_nullish() || b.is_nullish() {
            return Ok(a.is_nullish() && b.is_nullish());
        }
        if !a.is_primitive() && !b.is_primitive() {
            return Ok(a == b);
        }
        let (a, b) = self.primitives(a, b, Preference::None)?;
        Ok(match (a.as_string(), b.as_string()) {
            _ if a.is_nullish() || b.is_nullish() => false,
            (Some(a), Some(b)) => self.heap.strings.equal(a, b),
            _ => self.to_number(a)? == self.to_number(b)?,
        })
    }

    pub fn instance_of(&mut self, value: Value, constructor: Value) -> Outcome<bool> {
        let (value, constructor) = (self.value_of(value)?, self.value_of(constructor)?);
        let Some(constructor) = constructor.as_object().filter(|&id| self.heap[id].is_callable()) else {
            return Err(self.type_error("the right side of instanceof is not a function"));
        };
        let Some(object) = value.as_object() else { return Ok(false) };
        match self.get(constructor, Key::PROTOTYPE).as_object() {
            Some(prototype) => Ok(self.inherits(object, prototype)),
            None => Err(self.type_error("the prototype of the right side of instanceof is not an object")),
        }
    }

    pub fn is_in(&mut self, name: Value, container: Value) -> Outcome<bool> {
        let Some(object) = self.value_of(container)?.as_object() else {
            return Err(self.type_error("the right side of in is not an object"));
        };
        self.to_key(name).map(|key| self.has(object, key))
    }

    pub fn type_of(&mut self, item: Value) -> Outcome<Value> {
        let unresolved = matches!(item.as_reference(), Some(Reference::Unresolved(_)));
        let name = match if unresolved { Unpacked::Undefined } else { self.value_of(item)?.unpack() } {
            Unpacked::Undefined => Key::UNDEFINED,
            Unpacked::Bool(_) => Key::BOOLEAN,
            Unpacked::Number(_) => Key::NUMBER,
            Unpacked::String(_) => Key::STRING,
            Unpacked::Object(id) if self.heap[id].is_callable() => Key::FUNCTION,
            _ => Key::OBJECT,
        };
        self.heap.strings.spell(name).map(Value::from)
    }
}
