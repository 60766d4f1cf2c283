//! The built-ins of JavaScript that are modelled, and the check that a program calls no other.
//!
//! A built-in is modelled if it sees only its receiver and its arguments. `eval` and `Function` see variables by name.
//! `Date` and `Math.random` give what no input decides. And a method that is called with no receiver gets the global
//! object, whose properties are the variables that the prover keeps in registers.
//!
//! A program can reach all of these without naming them, by a computed key. So a read of a property is *suspect* if it
//! may give one, and the program is modelled if no suspect value can be called. Suspects are followed through copies and
//! through the heap, where all properties of one name count as one place. A key that is a number names no built-in, and
//! `number_keys.rs` shows that of keys which come from the heap.

use irtool_ir::{Constant, FuncId, Kinds, Op, Value};
use irtool_source::excerpt;
use rustc_hash::FxHashSet;

use super::flows::{Flows, Site, Source, Use};
use super::number_keys::{are_all_numbers, is_key_of_a_number};
use super::{Unmodelled, is_listed};

/// The globals that see only their arguments, though stored IR may have a `js.host` before them.
const ENGINE_GLOBALS: &str = "RegExp decodeURI decodeURIComponent encodeURI encodeURIComponent escape unescape";

/// The properties that may hold a built-in which is not modelled. The constructor of a constructor is `Function`.
const UNMODELLED_PROPERTIES: &str = "eval Function Date constructor";

/// The built-in methods that work on any receiver, and so also on the global object.
const GENERIC_METHODS: &str = "valueOf toString toLocaleString hasOwnProperty propertyIsEnumerable isPrototypeOf call \
    apply concat join pop push reverse shift slice sort splice unshift charAt charCodeAt indexOf lastIndexOf \
    localeCompare match replace search split substr substring toLowerCase toUpperCase toLocaleLowerCase \
    toLocaleUpperCase";

/// The built-in methods that call their receiver or an argument.
const CALLING_METHODS: &str = "call apply sort replace";

/// A part of the heap.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Store {
    Property(String),
    /// A property whose name only the run knows.
    AnyProperty,
    /// An item of an array, an argument, a result or an exception. Built-ins move values among all of these.
    Item,
}

impl Store {
    /// The property of a constant name. `a.NaN` is `a[0 / 0]`, so it counts as an item.
    fn named(name: String) -> Store {
        if is_key_of_a_number(&name) { Store::Item } else { Store::Property(name) }
    }
}

struct Survey<'f, 'm> {
    flows: &'f Flows<'m>,
    /// Each read of a property, with the part of the heap that it reads.
    reads: Vec<(Site<'m>, Store)>,
    holds_math: bool,
    /// Whether every key that is not a constant is known to be a number.
    has_number_keys: bool,
    /// Whether every global variable is a cell of the heap, so that the global object hides nothing from a proof.
    has_open_global: bool,
    /// Whether the program may have a built-in call a value for it.
    has_calling_methods: bool,
}

pub(super) fn survey(flows: &Flows<'_>) -> Result<(), Unmodelled> {
    let mut survey = Survey {
        flows,
        reads: Vec::new(),
        holds_math: false,
        has_number_keys: are_all_numbers(flows),
        has_open_global: false,
        has_calling_methods: false,
    };
    for site in flows.sites() {
        let key = site.key().unwrap_or_default();
        match site.op() {
            Op::JsHost if !is_listed(&[ENGINE_GLOBALS], key) => {
                return Err(Unmodelled::at(site, format!("`{}`", excerpt(key))));
            }
            Op::JsGlobalCell => survey.holds_math |= key == "Math",
            Op::JsOpenGlobal => survey.has_open_global = true,
            Op::JsGetNamed => survey.reads.push((site, Store::named(key.into()))),
            Op::JsFindName if !flows.is_constant(site.operand(0), is_plain_name) => {
                return Err(Unmodelled::at(site, "a variable whose name is computed"));
            }
            Op::JsFindName => survey.reads.extend(survey.stores(site.operand(0)).into_iter().map(|it| (site, it))),
            Op::JsGet | Op::JsPeek | Op::JsRef => {
                let stores = survey.stores(site.operand(1));
                survey.reads.extend(stores.into_iter().map(|store| (site, store)));
            }
            _ => {}
        }
    }
    let is_calling = |store: &Store| matches!(store, Store::Property(name) if is_listed(&[CALLING_METHODS], name));
    survey.has_calling_methods = survey.reads.iter().any(|(_, store)| is_calling(store));
    // What one suspect has shown to be harmless need not be followed again for the next.
    let mut followed = Followed::default();
    for (read, store) in &survey.reads {
        if let Some(what) = survey.suspicion(*read, store)
            && survey.may_be_called(*read, &mut followed)
        {
            return Err(Unmodelled::at(*read, what));
        }
    }
    Ok(())
}

/// A call of `eval` by its own name sees the variables of its caller.
fn is_plain_name(name: &Constant) -> bool {
    name.as_ascii() != Some("eval")
}

#[derive(Default)]
struct Followed {
    values: FxHashSet<(FuncId, Value)>,
    stores: FxHashSet<Store>,
}

impl<'m> Survey<'_, 'm> {
    /// The parts of the heap that a key may name.
    fn stores(&self, key: Site<'m>) -> Vec<Store> {
        let store = |source| match source {
            Source::Constant(Constant::Str(name)) => Store::named(name.to_string_lossy()),
            Source::Instruction(site) if self.has_number_keys || !self.may_be_a_name(site) => Store::Item,
            Source::Constant(_) => Store::Item,
            _ => Store::AnyProperty,
        };
        self.flows.sources(key).into_iter().map(store).collect()
    }

    /// Whether an instruction may give something other than a number, a bool or the key of one.
    fn may_be_a_name(&self, site: Site<'m>) -> bool {
        let mut seen = FxHashSet::default();
        let mut pending = vec![Source::Instruction(site)];
        while let Some(source) = pending.pop() {
            match source {
                Source::Instruction(site) if !seen.insert(site.identity()) || site.op() == Op::JsNumberKey => {}
                // These give a string only if an operand is a string or an object.
                Source::Instruction(site) if matches!(site.op(), Op::JsKey | Op::JsAdd | Op::JsToPrimitive) => {
                    pending.extend(site.operands().flat_map(|operand| self.flows.sources(operand)));
                }
                _ if source.kinds().within(Kinds::PRIMITIVE.without(Kinds::STR)) => {}
                _ => return true,
            }
        }
        false
    }

    /// What a read may give that is not modelled, if anything.
    fn suspicion(&self, read: Site<'m>, store: &Store) -> Option<String> {
        let name = match store {
            Store::Item => return None,
            // What it gives then sees nothing but the heap: `eval` fails unless it is called by its name.
            Store::AnyProperty if self.has_open_global => return None,
            Store::AnyProperty => return Some("a call of what a computed key gives".into()),
            Store::Property(name) => name,
        };
        if is_listed(&[UNMODELLED_PROPERTIES], name) {
            return Some(format!("a call of `{name}`"));
        }
        if name == "random" && (self.holds_math || self.has_open_global) {
            return Some("`Math.random`".into());
        }
        let keeps_its_receiver = |used: Use<'m>| {
            let is_call = used.user.op() == Op::JsInvoke && used.position == 0;
            is_call && read.op() == Op::JsGetNamed && used.user.operand(1).identity() == read.operand(0).identity()
        };
        let may_get_global = !self.has_open_global
            && is_listed(&[GENERIC_METHODS], name)
            && !self.flows.uses(read).into_iter().all(keeps_its_receiver);
        may_get_global.then(|| format!("a call of `{name}` with no receiver"))
    }

    fn may_be_called(&self, suspect: Site<'m>, followed: &mut Followed) -> bool {
        let mut pending = vec![suspect];
        while let Some(value) = pending.pop() {
            if !followed.values.insert(value.identity()) {
                continue;
            }
            for Use { user, position } in self.flows.uses(value) {
                let stores = match (user.op(), position) {
                    (Op::JsInvoke | Op::JsCall | Op::JsNew | Op::JsCallable | Op::CallValue | Op::CallApply, 0) => {
                        return true;
                    }
                    (Op::JsPut | Op::JsDefine, 1) => self.stores(user.operand(2)),
                    (Op::JsNewCell, _) | (Op::JsPutValue, 1) => vec![Store::AnyProperty],
                    (Op::JsToObject | Op::JsReceiver, _) => {
                        pending.push(user);
                        continue;
                    }
                    (Op::JsInvoke | Op::JsCall | Op::JsNew | Op::Return | Op::Throw, _) => vec![Store::Item],
                    (op, _) if op.language() == irtool_ir::Language::Core => vec![Store::Item],
                    // Any other op gives a primitive, or a property, which is a read of its own.
                    _ => continue,
                };
                for store in stores.into_iter().filter(|store| followed.stores.insert(store.clone())) {
                    if self.has_calling_methods && !matches!(store, Store::Property(_)) {
                        return true;
                    }
                    pending.extend(self.readers(&store));
                }
            }
        }
        false
    }

    /// The values that may come from a part of the heap.
    fn readers(&self, store: &Store) -> Vec<Site<'m>> {
        let overlaps = |read: &Store| read == store || *read == Store::AnyProperty || *store == Store::AnyProperty;
        let mut readers: Vec<Site<'m>> = self.reads.iter().filter(|it| overlaps(&it.1)).map(|it| it.0).collect();
        if !matches!(store, Store::Property(_)) {
            let takes_items = |site: &Site<'m>| {
                let is_call = matches!(site.op(), Op::JsInvoke | Op::JsCall | Op::JsNew | Op::CallValue);
                is_call || matches!(site.op(), Op::JsArgument | Op::Caught | Op::ArrayGet)
            };
            readers.extend(self.flows.sites().filter(takes_items));
            readers.extend(self.flows.parameters_of_values());
        }
        readers
    }
}
