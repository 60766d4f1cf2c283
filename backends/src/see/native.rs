//! Writes JavaScript's own ops one for one, adding only what the original VM needs and its compiler leaves out.

use irtool_formats::see::{self, Literal, Op as See, Program};
use irtool_ir::{Block, Constant, EntityRef, Form, FuncId, Function, Kinds, Module, Op, SecondaryMap, Text, Value};
use irtool_passes::Stacks;
use irtool_passes::analysis::{Item, Operands};
use irtool_source::{Diagnostic, Diagnostics};
use rustc_hash::FxHashMap;

use super::assembler::Assembler;

const DONT_DELETE: u32 = 4;

pub(super) fn write(module: &Module) -> Result<Program, Diagnostics> {
    let (mut out, mut refusals) = (Assembler::default(), Vec::new());
    let seals_globals = module.functions.values().any(deletes_a_name);
    let others = module.functions.keys().filter(|&id| id != module.entry);
    for id in std::iter::once(module.entry).chain(others) {
        let func = &module.functions[id];
        if func.form != Form::Stack || func.param_count > 0 {
            return Err(
                Diagnostic::refusal("unsupported", "this function's names are already resolved", func.span).into()
            );
        }
        let stacks = Stacks::new(func)?;
        let balanced = stacks.without_surplus(func);
        let stacks = balanced.as_ref().map_or(Ok(stacks), Stacks::new)?;
        let func = balanced.as_ref().unwrap_or(func);
        let (variables, numbers) = (Vec::new(), FxHashMap::default());
        Writer {
            out: &mut out,
            entry: module.entry,
            seals_variables: seals_globals && id == module.entry,
            func,
            stacks: &stacks,
            variables,
            numbers,
            refusals: &mut refusals,
        }
        .function();
    }
    if refusals.is_empty() { Ok(out.program) } else { Err(refusals) }
}

/// Whether a function has `delete name`.
fn deletes_a_name(func: &Function) -> bool {
    let mut pairs = func.layout.iter().flat_map(|&block| func[block].insts.windows(2));
    pairs.any(|pair| matches!((func[pair[0]].op(), func[pair[1]].op()), (Op::JsLookup | Op::JsVariable, Op::JsDelete)))
}

struct Writer<'a> {
    out: &'a mut Assembler,
    entry: FuncId,
    /// Whether its variables need DontDelete, which the original does not give those of the top-level code.
    seals_variables: bool,
    func: &'a Function,
    stacks: &'a Stacks,
    variables: Vec<see::Text>,
    numbers: FxHashMap<&'a Text, u32>,
    refusals: &'a mut Diagnostics,
}

impl<'a> Writer<'a> {
    fn names(&self, attribute: &str) -> impl Iterator<Item = &'a Text> + use<'a> {
        let term = self.func.attributes.get(attribute).and_then(Constant::as_term);
        term.into_iter().flat_map(|term| &term.items).filter_map(Constant::as_text)
    }

    fn function(mut self) {
        let (func, stacks) = (self.func, self.stacks);
        for name in self.names("variables") {
            self.numbers.entry(name).or_insert(self.variables.len() as u32);
            self.variables.push(self.out.text(name));
        }
        let layout: Vec<Block> =
            func.layout.iter().copied().filter(|&block| stacks.depths.at_entry(block).is_some()).collect();
        // For a handler, how many blocks are open when it starts.
        let mut handlers = SecondaryMap::<Block, Option<u32>>::new();
        for &block in &layout {
            if matches!(func[func.terminator(block)].op(), Op::BlockTryCatch | Op::BlockTryFinally) {
                handlers[func[block].edges[1].target] = Some(stacks.blocks.depth(stacks.blocks.along(block, 1)));
            }
        }
        self.out.begin(func.block_capacity());
        if self.seals_variables && !self.starts_by_sealing() {
            for number in 0..self.variables.len() as u32 {
                self.out.ops(&[See::VRef(number), See::Dup, See::GetValue, See::PutValue(DONT_DELETE)]);
            }
        }
        let mut stack = Vec::new();
        for (position, &block) in layout.iter().enumerate() {
            self.out.place(block);
            if let Some(open) = handlers[block].filter(|&open| !self.starts_by_ending(block, open)) {
                self.out.op(See::End(open + 1));
            }
            stacks.operands.start(block, &mut stack);
            for &inst in &func[block].insts {
                self.out.span = func.origin(inst).span;
                let operands = &stack[stack.len() - func[inst].operand_count() as usize..];
                if !self.convert(func[inst].op(), operands) || !self.instruction(block, inst, operands) {
                    let message = format!("SEE has no instruction for `{}` here", func[inst].op());
                    self.refusals.push(Diagnostic::refusal("unsupported", message, self.out.span));
                }
                stacks.operands.step(func, inst, &mut stack);
            }
            let is_branch = matches!(func[func.terminator(block)].op(), Op::JsBranch | Op::Branch | Op::BlockNext);
            let onward = func[block].edges.get(usize::from(is_branch)).map(|edge| edge.target);
            if let Some(target) = onward.filter(|target| layout.get(position + 1) != Some(target)) {
                self.out.to(See::BAlways, target);
            }
        }
        let name = (!func.name.is_empty()).then(|| self.out.name(&func.name));
        let parameters = self.names("parameters").map(|name| self.out.text(name)).collect();
        let code = self.out.finish();
        self.out.program.functions.push(see::Function {
            name,
            parameters,
            variables: self.variables,
            code,
            span: func.span,
        });
    }

    fn starts_by_sealing(&self) -> bool {
        let start = self.func[self.func.entry()].insts.iter().map(|&inst| self.func[inst].op()).take(4);
        start.eq([Op::JsVariable, Op::Dup, Op::JsGetValue, Op::JsPutValue])
    }

    /// Whether a handler ends the blocks above its own before it does anything that depends on them.
    fn starts_by_ending(&self, block: Block, open: u32) -> bool {
        let mut insts = self.func[block].insts.iter().map(|&inst| self.func[inst]);
        let first = insts.find(|inst| inst.op() != Op::JsGetCompletion);
        first.is_some_and(|inst| inst.op() == Op::BlockEnd && inst.number() <= open)
    }

    /// Converts each operand that may be of another type than is specified. False if one is too deep to reach.
    fn convert(&mut self, op: Op, operands: &[Item]) -> bool {
        for (index, item) in operands.iter().enumerate() {
            let wanted = Operands::wanted(op, index);
            if item.kinds.within(wanted) {
                continue;
            }
            let conversion = match wanted {
                Kinds::OBJECT => Some(See::ToObject),
                Kinds::STR => Some(See::ToString),
                Kinds::F64 => Some(See::ToNumber),
                Kinds::BOOL => Some(See::ToBoolean),
                Kinds::PRIMITIVE => Some(See::ToPrimitive),
                _ => None,
            };
            let (raise, lower): (&[See], &[See]) = match operands.len() - 1 - index {
                0 => (&[], &[]),
                1 => (&[See::Exch], &[See::Exch]),
                _ => return false,
            };
            self.out.ops(raise);
            self.out.ops(item.kinds.overlaps(Kinds::REFERENCE).then_some(See::GetValue).as_slice());
            self.out.ops(conversion.as_slice());
            self.out.ops(lower);
        }
        true
    }

    /// Writes an instruction, but not the edge on which it goes on. False if there is none for it.
    fn instruction(&mut self, block: Block, value: Value, operands: &[Item]) -> bool {
        let (func, inst) = (self.func, self.func[value]);
        let edge = |index: usize| func[block].edges[index].target;
        let constant = func.imm_constant(value);
        match inst.op() {
            Op::Jump | Op::Unreachable => {}
            Op::JsBranch | Op::Branch => self.out.to(See::BTrue, edge(0)),
            Op::BlockNext => self.out.to(See::BEnum, edge(0)),
            Op::BlockTryCatch => self.out.to(See::STryC, edge(1)),
            Op::BlockTryFinally => self.out.to(See::STryF, edge(1)),
            Op::Const => return constant.is_some_and(|constant| self.out.constant(constant)),
            Op::Pop => (0..inst.number()).for_each(|_| self.out.op(See::Pop)),
            Op::Dup => (0..inst.number()).for_each(|_| self.out.op(See::Dup)),
            Op::Rot if inst.number() < 2 => {}
            Op::JsStatement => {
                let Some(file) = constant.and_then(Constant::as_text) else { return false };
                let file = self.out.text(file);
                self.out.location(file, func.origin(value).line);
            }
            // The original gives false.
            Op::JsDelete if operands[0].kinds.within(Kinds::ANY) => {
                self.out.op(See::Pop);
                self.out.literal(Literal::Bool(true));
            }
            _ => return self.single(value).map(|op| self.out.op(op)).is_some(),
        }
        true
    }

    fn single(&self, value: Value) -> Option<See> {
        let (inst, constant) = (self.func[value], self.func.imm_constant(value));
        Some(match inst.op() {
            Op::Rot => *[See::Exch, See::Roll3].get(inst.number() as usize - 2)?,
            Op::Pick if inst.number() == 0 => See::Dup,
            Op::JsFunc => See::Func(inst.func().index() as u32 + u32::from(inst.func() < self.entry)),
            Op::JsVariable => See::VRef(*self.numbers.get(constant?.as_text()?)?),
            Op::JsBuiltIn => match constant?.as_ascii()? {
                "Object" => See::Object,
                "Array" => See::Array,
                "RegExp" => See::RegExp,
                _ => return None,
            },
            Op::JsPutValue => See::PutValue(inst.number()),
            Op::JsCall => See::Call(inst.operand_count() - 1),
            Op::JsNew => See::New(inst.operand_count() - 1),
            Op::JsReturn => See::End(0),
            Op::BlockEnd => See::End(inst.number().saturating_add(1)),
            Op::Throw => See::Throw,
            Op::Not => See::Not,
            Op::Nop => See::Nop,
            Op::JsSetCompletion => See::SetC,
            Op::JsGetCompletion => See::GetC,
            Op::JsThis => See::This,
            Op::JsRef => See::Ref,
            Op::JsLookup => See::Lookup,
            Op::JsGetValue => See::GetValue,
            Op::JsDelete => See::Delete,
            Op::JsTypeOf => See::TypeOf,
            Op::JsToObject => See::ToObject,
            Op::JsToNumber => See::ToNumber,
            Op::JsToBoolean => See::ToBoolean,
            Op::JsToString => See::ToString,
            Op::JsToPrimitive => See::ToPrimitive,
            Op::JsNeg => See::Neg,
            Op::JsInvert => See::Inv,
            Op::JsNot => See::Not,
            Op::JsMul => See::Mul,
            Op::JsDiv => See::Div,
            Op::JsMod => See::Mod,
            Op::JsAdd => See::Add,
            Op::JsSub => See::Sub,
            Op::JsShl => See::LShift,
            Op::JsShr => See::RShift,
            Op::JsUnsignedShr => See::URShift,
            Op::JsAnd => See::BAnd,
            Op::JsXor => See::BXor,
            Op::JsOr => See::BOr,
            Op::JsLt => See::Lt,
            Op::JsGt => See::Gt,
            Op::JsLe => See::Le,
            Op::JsGe => See::Ge,
            Op::JsEq => See::Eq,
            Op::JsStrictEq => See::SEq,
            Op::JsInstanceOf => See::InstanceOf,
            Op::JsIn => See::In,
            Op::BlockEnum => See::SEnum,
            Op::BlockWith => See::SWith,
            Op::BlockCatch => See::SCatch,
            Op::BlockEndFinally => See::EndF,
            _ => return None,
        })
    }
}
