//! Shows that a JavaScript program computes no name of a property: its computed keys are all numbers.
//!
//! Here a *number* is any value whose key is [not a name](is_key_of_a_number). The proof is by induction on a run. While
//! every computed key has been a number, a named property is reached only by its name. So a value that is read
//!
//! - by a name is one that the program stored under that name, or a built-in's, or `undefined`;
//! - from a *private* array is one that the program put into that array, or `undefined`. An array is private if it is
//!   only ever indexed, or is the receiver of a few methods that hand it to nobody.
//!
//! The check goes back from each key through these and through arithmetic, and must find numbers alone. It gives up on a
//! program that can get at a prototype, where it could leave an item for every array, or that replaces one of the
//! built-ins which this argument relies on.

use irtool_ir::{Constant, FuncId, Kinds, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::flows::{Flows, Site, Source, Use};
use super::is_listed;

const WAYS_TO_PROTOTYPES: &str = "prototype constructor";
/// The properties in which a built-in leaves something other than a number, a bool or a function.
const TEXT_PROPERTIES: &str = "name message input source arguments";
const CONVERSIONS: &str = "toString valueOf";
/// The global functions that give a number.
const PARSERS: &str = "parseInt parseFloat";
/// The methods that add their arguments to an array and give its length, and those that give one of its items.
const ADDING_METHODS: &str = "push unshift";
const TAKING_METHODS: &str = "pop shift";
const READING_METHODS: &str = "join";

/// Whether a string may be the key of a primitive that is no string, or be joined from the text of a function. No built-in
/// has such a name.
pub(super) fn is_key_of_a_number(name: &str) -> bool {
    name.parse::<f64>().is_ok() || is_listed(&["true false null undefined"], name) || name.contains("function ")
}

struct Keys<'f, 'm> {
    flows: &'f Flows<'m>,
    /// The values that are stored under each constant name.
    stored: FxHashMap<String, Vec<Site<'m>>>,
    /// The values that are still to be shown to be numbers.
    pending: Vec<Site<'m>>,
    /// The arrays whose items are among those.
    arrays: FxHashSet<(FuncId, Value)>,
}

pub(super) fn are_all_numbers(flows: &Flows<'_>) -> bool {
    let mut keys = Keys { flows, stored: FxHashMap::default(), pending: Vec::new(), arrays: FxHashSet::default() };
    flows.sites().all(|site| keys.note_access(site)) && keys.keeps_built_ins() && keys.finds_only_numbers()
}

/// The name of the method that a call reads on the spot.
fn method<'m>(call: Site<'m>) -> Option<&'m str> {
    let callee = call.operand(0);
    callee.key().filter(|_| callee.op() == Op::JsGetNamed && callee.operand(0).identity() == call.operand(1).identity())
}

impl<'m> Keys<'_, 'm> {
    /// Notes the key of an instruction. False if it reaches properties in a way that is not followed.
    fn note_access(&mut self, site: Site<'m>) -> bool {
        let key = match site.op() {
            Op::JsOpenGlobal | Op::JsRef | Op::JsFindName | Op::JsPutValue | Op::JsActivation => return false,
            Op::JsGetNamed => return !is_listed(&[WAYS_TO_PROTOTYPES], site.key().unwrap_or_default()),
            Op::JsGet | Op::JsPeek => site.operand(1),
            Op::JsPut | Op::JsDefine => site.operand(2),
            _ => return true,
        };
        let Some(name) = key.func.as_constant(key.inst).and_then(Constant::as_text) else {
            self.pending.push(key);
            return true;
        };
        let name = name.to_string_lossy();
        if matches!(site.op(), Op::JsGet | Op::JsPeek) {
            return !is_listed(&[WAYS_TO_PROTOTYPES], &name);
        }
        self.stored.entry(name).or_default().push(site.operand(1));
        true
    }

    fn keeps_built_ins(&self) -> bool {
        let relied_on = [CONVERSIONS, PARSERS, ADDING_METHODS, TAKING_METHODS, READING_METHODS];
        !self.stored.keys().any(|name| is_listed(&relied_on, name))
    }

    fn finds_only_numbers(&mut self) -> bool {
        let mut seen = FxHashSet::default();
        while let Some(value) = self.pending.pop() {
            for source in self.flows.sources(value) {
                let is_number = match source {
                    _ if source.kinds().within(Kinds::PRIMITIVE.without(Kinds::STR)) => true,
                    Source::Instruction(site) => !seen.insert(site.identity()) || self.follow(site),
                    _ => false,
                };
                if !is_number {
                    return false;
                }
            }
        }
        true
    }

    /// Whether an instruction gives a number if all that it adds to `pending` are numbers.
    fn follow(&mut self, site: Site<'m>) -> bool {
        match site.op() {
            Op::JsNumberKey => true,
            Op::JsKey | Op::JsAdd | Op::JsToPrimitive => {
                self.pending.extend(site.operands());
                true
            }
            Op::JsGetNamed if let Some(name) = site.key() => {
                self.pending.extend(self.stored.get(name).into_iter().flatten());
                !is_listed(&[TEXT_PROPERTIES], name) && !is_key_of_a_number(name)
            }
            // A constant name here is that of a variable, which may have a first value that no store shows.
            Op::JsGet => {
                let key = site.func.as_constant(site.operand(1).inst);
                key.and_then(Constant::as_text).is_none() && self.follow_items(site.operand(0))
            }
            Op::JsInvoke if method(site).is_some_and(|name| is_listed(&[TAKING_METHODS], name)) => {
                self.follow_items(site.operand(1))
            }
            Op::JsInvoke => self.is_parser(site.operand(0)),
            _ => false,
        }
    }

    /// Whether a callee is read from the global variable of a parser.
    fn is_parser(&self, callee: Site<'m>) -> bool {
        if callee.op() != Op::JsGet {
            return false;
        }
        let base = callee.operand(0);
        let cell = if base.op() == Op::JsResolve { base.operand(0) } else { base };
        self.flows.sources(cell).into_iter().all(|source| {
            let Source::Instruction(cell) = source else { return false };
            cell.op() == Op::JsGlobalCell && cell.key().is_some_and(|name| is_listed(&[PARSERS], name))
        })
    }

    /// Whether a value is always a private array. Adds all that may be put into it to `pending`.
    fn follow_items(&mut self, base: Site<'m>) -> bool {
        let mut seen = FxHashSet::default();
        let mut sources = self.flows.sources(base);
        while let Some(source) = sources.pop() {
            let Source::Instruction(site) = source else { return false };
            match site.op() {
                _ if !seen.insert(site.identity()) => {}
                Op::JsToObject => sources.extend(self.flows.sources(site.operand(0))),
                Op::JsNewArray if !self.arrays.insert(site.identity()) || self.follow_uses(site) => {}
                _ => return false,
            }
        }
        true
    }

    /// Whether a new array stays private. Adds all that is put into it to `pending`.
    fn follow_uses(&mut self, array: Site<'m>) -> bool {
        let mut seen = FxHashSet::default();
        let mut uses = self.flows.uses(array);
        while let Some(Use { user, position }) = uses.pop() {
            let calls = |methods: &[&str]| method(user).is_some_and(|name| is_listed(methods, name));
            match (user.op(), position) {
                (Op::JsGet | Op::JsGetNamed | Op::JsToBoolean | Op::JsNot, 0) | (Op::JsStrictEq, _) => {}
                (Op::JsToObject, _) if seen.insert(user.identity()) => uses.extend(self.flows.uses(user)),
                (Op::JsToObject, _) => {}
                (Op::JsPut, 0) => self.pending.push(user.operand(1)),
                (Op::JsInvoke, 1) if calls(&[ADDING_METHODS]) => self.pending.extend(user.operands().skip(2)),
                (Op::JsInvoke, 1) if calls(&[TAKING_METHODS, READING_METHODS]) => {}
                _ => return false,
            }
        }
        true
    }
}
