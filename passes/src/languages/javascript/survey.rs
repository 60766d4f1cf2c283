//! What one function does with its references, names and inner functions.
//!
//! A *time* is a position in the layout. A block is *on the spine* if no edge leaps over it, so whatever comes at a
//! later time runs after it.

use std::cell::LazyCell;

use irtool_ir::{
    Block, Cfg, ConstId, Constant, Dominators, FuncId, Function, Imm, ImmKind, Kinds, Language, Op, SecondaryMap, Text,
    Value,
};
use irtool_source::Diagnostic;
use rustc_hash::FxHashMap;

use super::{Stacks, library};
use crate::analysis::Item;

bitflags::bitflags! {
    /// A set of the ways in which a reference, or a name, is used.
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub(super) struct Uses: u16 {
        const READ = 1 << 0;
        const TYPE_OF = 1 << 1;
        const CALL = 1 << 2;
        /// Read or called in a way that is one op if the name still has its built-in meaning.
        const INTRINSIC = 1 << 3;
        const WRITE = 1 << 4;
        /// Written with attributes.
        const FORCE = 1 << 5;
        const DELETE = 1 << 6;
        /// Read to be the operand of `new`.
        const CONSTRUCT = 1 << 7;
        /// Looked up through one of the function's own scope blocks.
        const THROUGH_SCOPE = 1 << 8;
        /// For a value: it is the base or the name of a reference.
        const PART = 1 << 9;
        /// For a value: anything else. For a name: its value may be changed or kept.
        const ESCAPES = 1 << 10;

        const ANY_READ = Self::READ.bits() | Self::TYPE_OF.bits() | Self::CALL.bits() | Self::INTRINSIC.bits();
        const ANY_CHANGE = Self::WRITE.bits() | Self::FORCE.bits() | Self::DELETE.bits();
    }
}

/// What is known of one instruction's result.
#[derive(Clone, Copy, Default)]
pub(super) struct Site {
    pub uses: Uses,
    /// For a reference, the instruction whose immediate is its name. For a value that was read, the reference that it
    /// was read from. For a conversion that is [`Uses::PART`] of a reference, that reference.
    pub link: Option<Value>,
}

/// The first write of a name.
#[derive(Clone)]
pub(super) struct Store {
    pub time: u32,
    block: Block,
    pub is_on_spine: bool,
    pub kinds: Kinds,
    pub constant: Option<Constant>,
    /// The `js.func` that it stores, and nothing else sees.
    pub function: Option<(Value, FuncId)>,
}

/// All that a function does with one name.
pub(super) struct Usage {
    pub name: Text,
    pub uses: Uses,
    /// The time of the first read that may see a value which the function has not stored itself.
    pub first_read: u32,
    pub stores: u32,
    /// What those stores may write.
    pub stored: Kinds,
    pub first_store: Option<Store>,
}

/// A `js.func`.
pub(super) struct Creation {
    pub site: Value,
    pub function: FuncId,
    pub time: u32,
    /// How many scope blocks are open there.
    pub scopes: u32,
}

pub(super) struct Survey {
    pub stacks: Stacks,
    pub sites: SecondaryMap<Value, Site>,
    pub usages: Vec<Usage>,
    usage_of: SecondaryMap<ConstId, Option<u32>>,
    pub creations: Vec<Creation>,
    /// For each call of a function of `Math` that has an op, the reference to `Math` by that to the function.
    pub math_members: FxHashMap<Value, Value>,
    /// How many of its instructions need an object or a property. Each call in `math_members` has two.
    pub object_ops: usize,
    pub uses_this: bool,
    pub may_reach_global: bool,
    /// Whether some name or reference is known only at run time.
    pub is_dynamic: bool,
}

/// The names that an attribute of a function lists.
pub(super) fn declared<'f>(func: &'f Function, attribute: &str) -> impl Iterator<Item = &'f Text> + use<'f> {
    let term = func.attributes.get(attribute).and_then(Constant::as_term);
    term.into_iter().flat_map(|term| &term.items).filter_map(Constant::as_text)
}

/// The instruction that pushed an item, if it is a constant string.
pub(super) fn constant_name(func: &Function, item: Item) -> Option<Value> {
    item.maker.filter(|&maker| item.kinds == Kinds::STR && func[maker].op() == Op::Const)
}

impl Survey {
    pub fn new(func: &Function, stacks: Stacks) -> Result<Survey, Diagnostic> {
        let mut survey = Survey {
            stacks,
            sites: SecondaryMap::with_capacity(func.value_capacity()),
            usages: Vec::new(),
            usage_of: SecondaryMap::new(),
            creations: Vec::new(),
            math_members: FxHashMap::default(),
            object_ops: 0,
            uses_this: false,
            may_reach_global: false,
            is_dynamic: false,
        };
        let mut walk = Walk {
            func,
            survey: &mut survey,
            time: 0,
            block: func.entry(),
            names: Vec::new(),
            stores: Vec::new(),
            members: Vec::new(),
        };
        let mut positions = SecondaryMap::<Block, usize>::new();
        func.layout.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
        let (mut stack, mut furthest) = (Vec::new(), 0);
        for (position, &block) in func.layout.iter().enumerate() {
            if walk.survey.stacks.operands.start(block, &mut stack) {
                walk.block(block, furthest <= position, &mut stack)?;
                furthest = func[block].edges.iter().map(|edge| positions[edge.target]).fold(furthest, usize::max);
            }
        }
        walk.sum_up();
        Ok(survey)
    }

    /// The name of a reference, if it is a constant.
    pub fn name<'f>(&self, func: &'f Function, reference: Value) -> Option<&'f Text> {
        func.imm_constant(self.sites[reference].link?)?.as_text()
    }

    /// The index among [`Survey::usages`] of the name that a `js.lookup` or `js.variable` refers to.
    pub fn usage(&self, func: &Function, reference: Value) -> Option<usize> {
        let Imm::Const(id) = func[self.sites[reference].link?].imm() else { return None };
        self.usage_of[id].map(|index| index as usize).filter(|_| func[reference].op() != Op::JsRef)
    }
}

struct Walk<'a> {
    func: &'a Function,
    survey: &'a mut Survey,
    time: u32,
    block: Block,
    /// Each reference to a name, with its time and block.
    names: Vec<(Value, u32, Block)>,
    /// Each write, with its reference.
    stores: Vec<(Value, Store)>,
    /// Each `Math.name`, as the references to `Math` and to the member.
    members: Vec<(Value, Value)>,
}

impl Walk<'_> {
    fn block(&mut self, block: Block, is_on_spine: bool, stack: &mut Vec<Item>) -> Result<(), Diagnostic> {
        let func = self.func;
        self.block = block;
        let mut open = self.survey.stacks.blocks.at_entry(block);
        for (index, &inst) in func[block].insts.iter().enumerate() {
            self.time += 1;
            let op = func[inst].op();
            if is_foreign(op) {
                let message = format!("`{op}` cannot stand in a module that still has JavaScript's scope chains");
                return Err(Diagnostic::error("ir", message, func.origin(inst).span));
            }
            self.survey.object_ops += usize::from(needs_objects(op));
            if matches!(op, Op::Dup | Op::Pick) {
                self.escape(&stack[stack.len() - func[inst].stack_effect().0 as usize..]);
            }
            let operands = &stack[stack.len() - func[inst].operand_count() as usize..];
            self.survey.is_dynamic |=
                operands.iter().any(|item| item.kinds.overlaps(Kinds::REFERENCE) && item.maker.is_none());
            self.instruction(
                inst,
                operands,
                &func[block].insts[..index],
                self.survey.stacks.blocks.scopes(open),
                is_on_spine,
            );
            open = self.survey.stacks.blocks.after(func, inst, open);
            self.survey.stacks.operands.step(func, inst, stack);
        }
        self.escape(stack);
        Ok(())
    }

    /// Notes that these items, if they are values, go where they are not followed.
    fn escape(&mut self, items: &[Item]) {
        for maker in items.iter().filter(|item| item.kinds != Kinds::REFERENCE).filter_map(|item| item.maker) {
            self.survey.sites[maker].uses |= Uses::ESCAPES;
        }
    }

    fn instruction(&mut self, inst: Value, operands: &[Item], before: &[Value], scopes: u32, is_on_spine: bool) {
        let (func, time) = (self.func, self.time);
        let reference = operands.first().filter(|item| item.kinds == Kinds::REFERENCE).and_then(|item| item.maker);
        match (func[inst].op(), reference) {
            (Op::JsRef, _) => return self.member(inst, operands, before),
            (Op::JsThis, _) => self.survey.uses_this = true,
            (Op::JsFunc, _) => {
                self.survey.creations.push(Creation { site: inst, function: func[inst].func(), time, scopes })
            }
            (Op::JsVariable, _) => self.name(inst, Some(inst), 0),
            (Op::JsLookup, _) => self.name(inst, constant_name(func, operands[0]), scopes),
            (Op::JsNew, _) => {
                let read = operands[0].maker.filter(|&maker| func[maker].op() == Op::JsGetValue);
                if let Some(reference) = read.and_then(|read| self.survey.sites[read].link) {
                    self.survey.sites[reference].uses |= Uses::CONSTRUCT;
                }
            }
            (Op::JsGetValue, Some(reference)) => self.survey.sites[inst].link = Some(reference),
            (Op::JsPutValue, Some(reference)) => {
                let fresh =
                    operands[1].maker.filter(|maker| before.last() == Some(maker) && func[*maker].op() == Op::JsFunc);
                let constant = operands[1].maker.and_then(|maker| func.as_constant(maker)).cloned();
                let function = fresh.map(|site| (site, func[site].func()));
                self.stores.push((
                    reference,
                    Store { time, block: self.block, is_on_spine, kinds: operands[1].kinds, constant, function },
                ));
            }
            _ => {}
        }
        if let Some(reference) = reference {
            let uses = self.use_of(inst, reference);
            self.survey.sites[reference].uses |= uses;
        }
        self.escape(operands);
    }

    fn use_of(&self, inst: Value, reference: Value) -> Uses {
        let (inst, is_member) = (self.func[inst], self.func[reference].op() == Op::JsRef);
        // A reference may be used at an earlier time than it is made. Its name is then not known yet, which is safe.
        let name = self.survey.name(self.func, reference);
        let intrinsic_call = if is_member { library::math_call } else { library::global_call };
        match inst.op() {
            Op::JsGetValue if !is_member && name.and_then(library::constant).is_some() => Uses::INTRINSIC,
            Op::JsCall if name.and_then(|name| intrinsic_call(name, inst.operand_count() - 1)).is_some() => {
                Uses::INTRINSIC
            }
            Op::JsCall => Uses::CALL,
            Op::JsTypeOf => Uses::TYPE_OF,
            Op::JsDelete => Uses::DELETE,
            Op::JsPutValue if inst.number() == 0 => Uses::WRITE,
            Op::JsPutValue => Uses::FORCE,
            _ => Uses::READ,
        }
    }

    fn name(&mut self, reference: Value, name: Option<Value>, scopes: u32) {
        self.survey.sites[reference].link = name;
        self.survey.is_dynamic |= self.survey.name(self.func, reference).is_none();
        self.names.push((reference, self.time, self.block));
        if scopes > 0 {
            self.survey.sites[reference].uses |= Uses::THROUGH_SCOPE;
        }
    }

    fn member(&mut self, reference: Value, operands: &[Item], before: &[Value]) {
        let (func, survey) = (self.func, &mut *self.survey);
        survey.sites[reference].link = constant_name(func, operands[1]);
        for (item, conversion) in operands.iter().zip([Op::JsToObject, Op::JsToString]) {
            if let Some(maker) = item.maker.filter(|&maker| func[maker].op() == conversion) {
                survey.sites[maker].uses |= Uses::PART;
                survey.sites[maker].link = Some(reference);
            }
        }
        let Some(name) = survey.name(func, reference) else { return };
        survey.may_reach_global |= library::may_reach_global(name);
        if let [.., lookup, read, convert, _] = *before
            && [lookup, read, convert].map(|inst| func[inst].op()) == [Op::JsLookup, Op::JsGetValue, Op::JsToObject]
            && operands[0].maker == Some(convert)
            && operands[1].maker == before.last().copied()
            && survey.name(func, lookup).and_then(Text::as_ascii) == Some("Math")
            && library::is_math_member(name)
        {
            self.members.push((lookup, reference));
        }
    }

    /// Gathers what the references to each name do.
    fn sum_up(self) {
        let Walk { func, survey, names, stores, members, .. } = self;
        let mut is_held = SecondaryMap::<Value, bool>::with_default(true);
        for (math, member) in members {
            is_held[math] = survey.sites[member].uses.intersects(Uses::ANY_CHANGE);
            if survey.sites[member].uses == Uses::INTRINSIC && survey.sites[math].uses == Uses::READ {
                survey.sites[math].uses = Uses::INTRINSIC;
                survey.math_members.insert(member, math);
            }
        }
        for &(reference, ..) in &names {
            let (Site { uses, link: Some(link) }, Some(name)) = (survey.sites[reference], survey.name(func, reference))
            else {
                continue;
            };
            let Imm::Const(id) = func[link].imm() else { continue };
            let index = *survey.usage_of[id].get_or_insert_with(|| {
                survey.usages.push(Usage {
                    name: name.clone(),
                    uses: Uses::default(),
                    first_read: u32::MAX,
                    stores: 0,
                    stored: Kinds::NONE,
                    first_store: None,
                });
                survey.usages.len() as u32 - 1
            });
            let usage = &mut survey.usages[index as usize];
            usage.uses |= uses;
            if uses.intersects(Uses::READ) && is_held[reference] {
                usage.uses |= Uses::ESCAPES;
            }
            // One use that needs the value makes the reference a real one, whatever its other uses are.
            if uses.intersects(Uses::INTRINSIC) && uses != Uses::INTRINSIC {
                usage.uses |= Uses::READ;
            }
        }
        for (reference, store) in stores {
            if let Some(index) = survey.usage(func, reference) {
                survey.usages[index].stores += 1;
                survey.usages[index].stored = survey.usages[index].stored | store.kinds;
                survey.usages[index].first_store.get_or_insert(store);
            }
        }
        let dominators = LazyCell::new(|| Dominators::new(&Cfg::new(func)));
        for (reference, time, block) in names {
            let Some(index) =
                survey.usage(func, reference).filter(|_| survey.sites[reference].uses.intersects(Uses::ANY_READ))
            else {
                continue;
            };
            let precedes = |store: &Store| match store.is_on_spine || store.block == block {
                true => store.time < time,
                false => dominators.dominates(store.block, block),
            };
            // A read of a function counts in any case, since the function may run from then on.
            let usage = &mut survey.usages[index];
            if !usage.first_store.as_ref().is_some_and(|store| store.function.is_none() && precedes(store)) {
                usage.first_read = usage.first_read.min(time);
            }
        }
    }
}

fn needs_objects(op: Op) -> bool {
    use Op::{BlockCatch, BlockEnum, BlockWith, JsBuiltIn, JsIn, JsInstanceOf, JsNew, JsRef, JsToObject};
    // The ops that lowering writes follow those of the frontend in the table.
    let is_lowered = op.language() == Language::JavaScript && op > JsIn;
    is_lowered
        || matches!(
            op,
            JsRef | JsToObject | JsNew | JsBuiltIn | JsIn | JsInstanceOf | BlockWith | BlockEnum | BlockCatch
        )
}

/// Whether an op belongs to code whose names are already resolved, which handwritten IR might mix in.
fn is_foreign(op: Op) -> bool {
    let names_something = matches!(op.info().imm, ImmKind::Local | ImmKind::Variable | ImmKind::Func | ImmKind::Block);
    (names_something && op != Op::JsFunc) || matches!(op, Op::Try | Op::Caught | Op::Return | Op::Indirect | Op::Switch)
}
