//! The list of what is modelled. A program that uses anything else takes no part in a proof.
//!
//! The prover takes an op with no exact meaning for an unknown function of its operands and of the heap. That is true
//! of `sorted`, and false of `eval`, which sees variables that the prover keeps in registers, and of `id`, which tells
//! apart values that the prover merges. So nothing is modelled unless it is listed: ops in this file, Python's names
//! and attributes in `python.rs`, and the ways to JavaScript's built-ins in `javascript.rs`. Each row says why the model
//! is safe for it. A new op or name is therefore unknown until someone has thought about it.
//!
//! Some rows hold only for certain uses, such as `getattr` with a constant name. `flows.rs` finds those uses.

mod exceptions;
mod flows;
mod javascript;
mod number_keys;
mod python;

use irtool_ir::{Cfg, Family, Language, Module, Op};
use irtool_passes::{Pipeline, Target, Unit};
use irtool_source::Span;

use crate::Settings;
pub(crate) use exceptions::stale_catch;
use flows::{Flows, Site};

/// Something that is not on the list, and where the program has it.
#[derive(Clone, Debug)]
pub(crate) struct Unmodelled {
    pub what: String,
    pub span: Span,
}

impl Unmodelled {
    /// The reason of the verdict.
    pub fn reason(&self, settings: &Settings) -> String {
        format!("{}{} is not modelled", self.what, settings.at(self.span))
    }

    fn at(site: Site<'_>, what: impl Into<String>) -> Unmodelled {
        Unmodelled { what: what.into(), span: site.func.origin(site.inst).span }
    }
}

/// The families of core ops that are modelled whole. Their rows of the op table are their whole definitions, and none
/// can see a name or an address.
const CORE_FAMILIES: &[Family] = &[Family::Int, Family::Word, Family::F64, Family::Str, Family::Array, Family::Io];

/// The other ops of SSA form that are modelled.
const OPS: &[&str] = &[
    // Control and variables: the machine runs these itself.
    "jump branch switch try return unreachable throw caught exit var.get var.set call closure call.value call.apply yield",
    // These are as safe as the families above.
    "func.arity kind same is.word is.narrow not bool.to_int record.new",
    // Python's operators reach the program only through methods that it has handed over, which the proof follows.
    "py.bound py.getitem py.setitem py.list py.tuple py.dict py.set py.display py.read_int py.switch_key py.fail \
     py.generator py.function py.unpack py.raise py.yield_from py.send py.truth py.not py.neg py.pos py.invert py.abs \
     py.add py.sub py.mul py.matmul py.truediv py.floordiv py.mod py.pow py.and py.or py.xor py.lshift py.rshift \
     py.lt py.le py.gt py.ge py.eq py.ne py.contains",
    // These are modelled as far as `python.rs` allows their names and operands.
    "py.name py.call py.call_shaped py.getattr py.hasattr py.setattr py.is py.is_not",
    // JavaScript's operators reach the program only through `valueOf` and `toString`, which the proof follows.
    "js.type_of js.to_object js.to_number js.to_boolean js.to_string js.to_primitive js.neg js.invert js.not js.add \
     js.sub js.mul js.div js.mod js.shl js.shr js.unsigned_shr js.and js.or js.xor js.lt js.gt js.le js.ge js.eq \
     js.strict_eq js.instance_of js.in js.print js.write js.read_line js.read_number js.floor js.ceil js.round js.abs \
     js.sqrt js.pow js.max js.min",
    // A variable that can be seen by its name is a cell of the heap by now, like any property.
    "js.built_in js.new_object js.new_array js.function js.receiver js.argument js.arguments js.base js.key \
     js.number_key js.put js.define js.remove js.new_cell js.declare js.resolve js.open_global js.push_scope \
     js.find_scope js.activation js.enumerate js.next_name js.get_value js.put_value js.delete",
    // These are modelled as far as `javascript.rs` shows that they reach no built-in which sees names.
    "js.get js.get_named js.peek js.ref js.find_name js.global_cell js.host js.call js.invoke js.new js.callable",
];

/// Whether a word is in one of some rows of words.
fn is_listed(rows: &[&str], word: &str) -> bool {
    rows.iter().any(|row| row.split_whitespace().any(|listed| listed == word))
}

fn is_modelled(op: Op) -> bool {
    match op.language() {
        Language::Core if CORE_FAMILIES.contains(&op.family()) => true,
        // A body holds only the core ops above.
        Language::Core if op.is_of_a_dialect() => true,
        // Shsc has no function values, names or clock, so its ops see only their operands and the lists that those hold.
        Language::Shsc => true,
        _ => is_listed(OPS, op.name()),
    }
}

/// Finds the first thing in a module that is not modelled.
pub(crate) fn survey(module: &Module) -> Result<(), Unmodelled> {
    // In SSA form each operand is named, and JavaScript's scopes are resolved.
    let mut unit = Unit::new(module.clone(), Target::EVERYTHING);
    let to_ssa = Pipeline::built_in("to-ssa");
    if let Err(faults) = to_ssa.run(&mut unit, &mut ()) {
        let span = faults.first().map_or(Span::NONE, |fault| fault.span);
        let cause = faults.first().map_or("", |fault| &fault.message);
        return Err(Unmodelled { what: format!("a program that has no SSA form ({cause})"), span });
    }
    let flows = Flows::new(unit.module());
    let listed: Vec<bool> = Op::ALL.iter().map(|&op| is_modelled(op)).collect();
    if let Some(site) = flows.sites().find(|site| !listed[site.op() as usize]) {
        let what = match site.key() {
            Some(key) if site.op() == Op::PyNeedsHost => key.to_owned(),
            _ => format!("`{}`", site.op()),
        };
        return Err(Unmodelled::at(site, what));
    }
    // What a language's own survey finds out about values does not follow them through a body.
    if let Some(site) = flows.sites().find(|site| site.op().is_of_a_dialect() && module.language != Language::Core) {
        return Err(Unmodelled::at(site, format!("`{}` among the ops of a language", site.func.op_name(site.inst))));
    }
    for func in unit.module().functions.values() {
        if let Some(inst) = stale_catch(func, &Cfg::new(func)) {
            return Err(Unmodelled {
                what: "`caught` after another call or `try`".into(),
                span: func.origin(inst).span,
            });
        }
    }
    match module.language {
        Language::Python => python::survey(&flows),
        Language::JavaScript => javascript::survey(&flows),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_listed_op_exists() {
        for name in OPS.iter().flat_map(|row| row.split_whitespace()) {
            assert!(Op::from_name(name).is_some(), "{name}");
        }
    }

    #[test]
    fn ops_that_look_names_up_are_not_listed() {
        for op in [Op::PyNeedsHost, Op::JsLookup, Op::BlockWith] {
            assert!(!is_modelled(op), "{op}");
        }
    }
}
