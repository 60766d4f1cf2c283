//! The objects and arrays that a JavaScript program has just made. Any other access to a property is opaque.

use irtool_ir::{Constant, Family, Function, Module, Op};
use num_traits::ToPrimitive;

use super::Path;
use crate::term::{Shape, Sort, Term};

/// Whether a program may change what converting an object does. If not, a conversion is the built-in one, which reads
/// the heap and changes nothing.
pub(super) fn may_define_conversions(module: &Module) -> bool {
    let is_hook = |name: &Constant| matches!(name.as_ascii(), Some("valueOf" | "toString" | "join"));
    let may_name_any = |op: Op| {
        matches!(
            op,
            Op::JsKey | Op::JsRef | Op::JsInvoke | Op::JsCall | Op::JsOpenGlobal | Op::JsGlobalCell | Op::Closure
        ) || op.family() == Family::Str
    };
    let may_define = |func: &Function| {
        func.constants().any(is_hook) || func.instructions().any(|inst| may_name_any(func[inst].op()))
    };
    module.functions.values().any(may_define) || module.variables.values().any(|variable| is_hook(&variable.initial))
}

impl Path<'_> {
    /// `js.number_key` of a constant that is an array index.
    pub(super) fn js_index(&self, number: Term) -> Option<Term> {
        let terms = self.terms;
        let index = terms.as_int(terms.as_whole(terms.unboxed(Sort::Float, number))?)?.to_u32()?;
        (index != u32::MAX).then(|| terms.boxed(terms.int(index)))
    }

    /// An object's own property by a constant key.
    pub(super) fn js_own_property(&mut self, object: Term, key: Term) -> Option<Term> {
        let terms = self.terms;
        let name = terms.as_constant(key)?;
        let shape = self.shape(object)?;
        let items = self.known_items(object)?;
        match shape {
            Shape::JsArray if name == "length".into() => Some(terms.constant(&(items.len() as f64).into())),
            Shape::JsArray => items.get(usize::try_from(name.as_i64()?).ok()?).copied(),
            Shape::JsObject => items.chunks(2).find(|property| property[0] == key).map(|property| property[1]),
            _ => None,
        }
    }

    /// Sets a property of an object that has not escaped, by a constant key. An array must stay free of holes.
    pub(super) fn js_set_own_property(&mut self, object: Term, value: Term, key: Term) -> Option<Term> {
        let terms = self.terms;
        // A read-only property of a prototype would turn the store away.
        let name = terms.as_constant(key).filter(|_| !self.context.has_read_only_properties)?;
        let shape = self.shape(object)?;
        let items = self.fresh_items(object)?;
        match (shape, name.as_i64().and_then(|index| usize::try_from(index).ok())) {
            (Shape::JsArray, Some(index)) if index == items.len() => items.push(value),
            (Shape::JsArray, Some(index)) => *items.get_mut(index)? = value,
            (Shape::JsArray, None) => {
                let keeps_length = name == "length".into() && value == terms.constant(&(items.len() as f64).into());
                return keeps_length.then_some(Term::NULL);
            }
            (Shape::JsObject, _) if name != "__proto__".into() => {
                match items.chunks_mut(2).find(|property| property[0] == key) {
                    Some(property) => property[1] = value,
                    None => items.extend([key, value]),
                }
            }
            _ => return None,
        }
        Some(Term::NULL)
    }
}
