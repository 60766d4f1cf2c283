//! SEE to IR: one instruction for each, with the references, blocks and surplus values as they stand.
//!
//! Names are resolved later, so a function has no IR parameters or locals: its attributes list its names.

use irtool_formats::see::{self, Literal, Program};
use irtool_ir::{Block, Builder, Constant, Form, FuncId, Function, Imm, Language, Module, Op, Text};
use rustc_hash::FxHashMap;

/// The module that means what the program does. Function `n` of the program is function `n` of the module.
pub fn lift(program: &Program) -> Module {
    let texts: Vec<Text> =
        program.texts().map(|units| Text::from_units(units.iter().map(|&unit| unit.into()))).collect();
    let size = program.functions.iter().map(|function| function.code.len()).sum();
    let functions = crate::map_in_order(&program.functions, size, |(_, source)| lift_function(program, &texts, source));
    let mut module = Module::new(Language::JavaScript);
    module.functions = functions.into();
    module
}

fn lift_function(program: &Program, texts: &[Text], source: &see::Function) -> Function {
    let name = source.name.map(|name| String::from_utf16_lossy(program.text(name))).unwrap_or_default();
    let mut func = Function::new(&name, Form::Stack, 0);
    func.span = source.span;
    for (key, names) in [("parameters", &source.parameters), ("variables", &source.variables)] {
        let names = names.iter().map(|name| texts[name.index()].clone().into());
        func.attributes.insert(key.into(), Constant::term("names", names));
    }
    let builder = Builder::new(&mut func);
    let mut labels = FxHashMap::<u32, Block>::default();
    let mut targets: Vec<u32> = source.code.iter().filter_map(|instruction| instruction.op.target()).collect();
    targets.sort_unstable();
    targets.dedup();
    labels.extend(targets.iter().map(|&at| (at, if at == 0 { builder.block() } else { builder.func.add_block() })));
    let mut upcoming = targets.into_iter().filter(|&at| at > 0).peekable();
    let mut lifter = Lifter {
        program,
        texts,
        source,
        builder,
        labels,
        literals: FxHashMap::default(),
        variables: vec![None; source.variables.len()],
    };
    for at in 0..=source.code.len() as u32 {
        let instruction = source.code.get(at as usize);
        if upcoming.next_if_eq(&at).is_some() {
            lifter.builder.start(lifter.labels[&at]);
        } else if instruction.is_some() && lifter.builder.is_terminated() {
            lifter.builder.start_new();
        }
        if let Some(instruction) = instruction {
            lifter.builder.origin.span = instruction.span;
            lifter.instruction(at, instruction.op);
        }
    }
    if !lifter.builder.is_terminated() {
        lifter.builder.push(Op::FallOff);
    }
    func
}

struct Lifter<'a> {
    program: &'a Program,
    texts: &'a [Text],
    source: &'a see::Function,
    builder: Builder<'a>,
    /// The block that starts at each instruction that is a target.
    labels: FxHashMap<u32, Block>,
    literals: FxHashMap<see::LiteralId, Imm>,
    variables: Vec<Option<Imm>>,
}

impl Lifter<'_> {
    fn instruction(&mut self, at: u32, op: see::Op) {
        let func = &mut *self.builder.func;
        let (op, imm) = match op {
            see::Op::Dup => (Op::Dup, Imm::Number(1)),
            see::Op::Pop => (Op::Pop, Imm::Number(1)),
            see::Op::Exch => (Op::Rot, Imm::Number(2)),
            see::Op::Roll3 => (Op::Rot, Imm::Number(3)),
            see::Op::Literal(id) => {
                let constant = || match self.program.literal(id) {
                    Literal::Undefined => Constant::Undefined,
                    Literal::Null => Constant::Null,
                    Literal::Bool(truth) => truth.into(),
                    Literal::Number(number) => number.into(),
                    Literal::String(text) => self.texts[text.index()].clone().into(),
                };
                (Op::Const, *self.literals.entry(id).or_insert_with(|| func.intern(constant())))
            }
            see::Op::Func(index) => (Op::JsFunc, Imm::Func(FuncId::from_u32(index))),
            see::Op::Loc(id) => {
                let location = self.program.location(id);
                self.builder.origin.line = location.line;
                (Op::JsStatement, func.intern(self.texts[location.file.index()].clone()))
            }
            see::Op::VRef(number) => {
                let name = &self.texts[self.source.variables[number as usize].index()];
                (Op::JsVariable, *self.variables[number as usize].get_or_insert_with(|| func.intern(name.clone())))
            }
            see::Op::Object => (Op::JsBuiltIn, func.intern("Object")),
            see::Op::Array => (Op::JsBuiltIn, func.intern("Array")),
            see::Op::RegExp => (Op::JsBuiltIn, func.intern("RegExp")),
            see::Op::PutValue(attributes) => (Op::JsPutValue, Imm::Number(attributes)),
            see::Op::End(0) => (Op::JsReturn, Imm::None),
            see::Op::End(number) => (Op::BlockEnd, Imm::Number(number - 1)),
            see::Op::Call(count) | see::Op::New(count) => {
                let op = if matches!(op, see::Op::New(_)) { Op::JsNew } else { Op::JsCall };
                self.builder.push_variadic(op, Imm::None, count.saturating_add(1));
                return;
            }
            see::Op::Throw => {
                self.builder.push(Op::Throw);
                (Op::Unreachable, Imm::None)
            }
            see::Op::BAlways(target) => return self.builder.jump(self.labels[&target]),
            see::Op::BTrue(target) => return self.fork(Op::JsBranch, at, [target, at + 1]),
            see::Op::BEnum(target) => return self.fork(Op::BlockNext, at, [target, at + 1]),
            see::Op::STryC(handler) => return self.fork(Op::BlockTryCatch, at, [at + 1, handler]),
            see::Op::STryF(handler) => return self.fork(Op::BlockTryFinally, at, [at + 1, handler]),
            see::Op::Nop => (Op::Nop, Imm::None),
            see::Op::SetC => (Op::JsSetCompletion, Imm::None),
            see::Op::GetC => (Op::JsGetCompletion, Imm::None),
            see::Op::This => (Op::JsThis, Imm::None),
            see::Op::Ref => (Op::JsRef, Imm::None),
            see::Op::Lookup => (Op::JsLookup, Imm::None),
            see::Op::GetValue => (Op::JsGetValue, Imm::None),
            see::Op::Delete => (Op::JsDelete, Imm::None),
            see::Op::TypeOf => (Op::JsTypeOf, Imm::None),
            see::Op::ToObject => (Op::JsToObject, Imm::None),
            see::Op::ToNumber => (Op::JsToNumber, Imm::None),
            see::Op::ToBoolean => (Op::JsToBoolean, Imm::None),
            see::Op::ToString => (Op::JsToString, Imm::None),
            see::Op::ToPrimitive => (Op::JsToPrimitive, Imm::None),
            see::Op::Neg => (Op::JsNeg, Imm::None),
            see::Op::Inv => (Op::JsInvert, Imm::None),
            see::Op::Not => (Op::JsNot, Imm::None),
            see::Op::Mul => (Op::JsMul, Imm::None),
            see::Op::Div => (Op::JsDiv, Imm::None),
            see::Op::Mod => (Op::JsMod, Imm::None),
            see::Op::Add => (Op::JsAdd, Imm::None),
            see::Op::Sub => (Op::JsSub, Imm::None),
            see::Op::LShift => (Op::JsShl, Imm::None),
            see::Op::RShift => (Op::JsShr, Imm::None),
            see::Op::URShift => (Op::JsUnsignedShr, Imm::None),
            see::Op::BAnd => (Op::JsAnd, Imm::None),
            see::Op::BXor => (Op::JsXor, Imm::None),
            see::Op::BOr => (Op::JsOr, Imm::None),
            see::Op::Lt => (Op::JsLt, Imm::None),
            see::Op::Gt => (Op::JsGt, Imm::None),
            see::Op::Le => (Op::JsLe, Imm::None),
            see::Op::Ge => (Op::JsGe, Imm::None),
            see::Op::Eq => (Op::JsEq, Imm::None),
            see::Op::SEq => (Op::JsStrictEq, Imm::None),
            see::Op::InstanceOf => (Op::JsInstanceOf, Imm::None),
            see::Op::In => (Op::JsIn, Imm::None),
            see::Op::SEnum => (Op::BlockEnum, Imm::None),
            see::Op::SWith => (Op::BlockWith, Imm::None),
            see::Op::SCatch => (Op::BlockCatch, Imm::None),
            see::Op::EndF => (Op::BlockEndFinally, Imm::None),
        };
        self.builder.push_imm(op, imm);
    }

    /// Ends the block with edges to two instructions, of which one is the next after `at`.
    fn fork(&mut self, op: Op, at: u32, targets: [u32; 2]) {
        let labelled = self.labels.get(&(at + 1)).copied();
        let next = labelled.unwrap_or_else(|| self.builder.func.add_block());
        self.builder.push(op);
        self.builder.edges(targets.map(|target| if target == at + 1 { next } else { self.labels[&target] }));
        if labelled.is_none() {
            self.builder.start(next);
        }
    }
}
