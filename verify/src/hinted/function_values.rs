//! `lower-function-values`: a function value becomes a record with the tag of functions.
//!
//! # The relation
//!
//! Each `closure` makes one record: a header, and then the values that it bound. The header holds constants, and
//! closures with nothing bound that are made on the spot and so see the same variables.
//!
//! # Why it holds
//!
//! - `kind` gives the same tag, and `same` the same answer, since there is one record for each function value. No array
//!   op is defined on a function value, so the old code neither reads nor changes a record.
//! - A closure in a header is only ever called, so the module may say that it boxes function values.
//! - `func.arity` reads a slot, in which each header holds the arity.
//! - A call goes through added functions or through a closure in the header. Only the values that a `closure` made can
//!   be called, and only with the arguments that they lack. So the check takes each way of calling with each shape of
//!   record that it may get, and runs the added code on symbols for the bound values and the arguments. That run must
//!   do nothing but read the record and branch on constants, until it returns what the old function returns for the old
//!   arguments. An exception passes through, since the run meets no guard.
//! - The old function must see the variables that the `closure` saw. It does if the call went through the header's
//!   closure, or if there are only globals.

use irtool_ir::{Constant, EntityRef, Evaluator, FuncId, Function, Imm, Kinds, Op, Tag, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::walk::{self, Operand, Plain, Step, Walk, require};
use super::{Open, Pair};

/// What a run of the added code knows of a value.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Symbol {
    Constant(Constant),
    /// A closure of the header.
    Code(FuncId),
    /// The record that is called.
    Record,
    Bound(usize),
    Argument(usize),
    /// The array that `call.apply` takes.
    Arguments,
}

/// The records that one `closure` makes.
#[derive(PartialEq, Eq, Hash)]
struct Shape {
    function: FuncId,
    bound: usize,
    /// The tag, the header and the bound values.
    items: Vec<Symbol>,
}

/// A way of calling a record.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Call {
    /// A call of an added function, with the record and the arguments.
    Dispatch(FuncId),
    /// A call of the closure in a slot, with the arguments, and perhaps the record before them.
    Code { slot: usize, passes_record: bool },
    /// A call of an added function, with the record and an array of the arguments.
    Apply(FuncId),
}

struct Checker<'a> {
    pair: Pair<'a>,
    arity_slot: usize,
    shapes: FxHashSet<Shape>,
    /// The ways of calling for each number of arguments, and under `None` those for any number.
    calls: FxHashMap<Option<usize>, FxHashSet<Call>>,
    has_only_globals: bool,
    /// No run of the added code that ends takes more steps, since none needs to repeat an instruction.
    most_steps: usize,
}

pub(super) fn check(pair: Pair<'_>, arity_slot: usize) -> Result<(), Open> {
    pair.have_same_header_but_box(Kinds::FUNC)?;
    pair.are_core()?;
    pair.keep_variables()?;
    let mut checker = Checker {
        pair,
        arity_slot,
        shapes: FxHashSet::default(),
        calls: FxHashMap::default(),
        has_only_globals: pair.before.variables.values().all(|it| it.owner.is_none_or(|it| it == pair.before.entry)),
        most_steps: pair.after.instruction_count(),
    };
    walk::functions(pair.before, pair.after, &Plain, |_, walk| {
        walk.pair_parameters(0)?;
        while let Some(inst) = walk.next_instruction()? {
            checker.instruction(walk, inst)?;
        }
        Ok(())
    })?;
    for shape in &checker.shapes {
        let func = &pair.before.functions[shape.function];
        let arity = func.param_count as usize - shape.bound;
        for &call in [Some(arity), None].iter().filter_map(|count| checker.calls.get(count)).flatten() {
            if checker.reaches_its_function(call, shape, arity) != Some(true) {
                return Err(Open::in_function(func, "a call of the function's record may do something else"));
            }
        }
    }
    Ok(())
}

/// The program's own functions.
impl Checker<'_> {
    fn instruction(&mut self, walk: &mut Walk<'_>, inst: Value) -> Step {
        match walk.old[inst].op() {
            Op::Closure => self.closure(walk, inst),
            Op::CallValue | Op::CallApply => self.call(walk, inst),
            Op::FuncArity => {
                let record = walk.image(walk.old.args(inst)[0])?;
                walk.replace(inst, Op::ArrayGet, Imm::None, &[record, Operand::index(self.arity_slot)])
            }
            _ => walk.keep(inst),
        }
    }

    fn closure(&mut self, walk: &mut Walk<'_>, inst: Value) -> Step {
        let new = walk.new;
        let code = if new[walk.peek()?].op() == Op::Closure { Some(walk.take(Op::Closure)?) } else { None };
        let record = walk.take(Op::RecordNew)?;
        require(new[record].number() == Tag::FUNC, "a function's record has another tag")?;
        let bound = walk.operands(inst)?;
        let (header, rest) = new.args(record).split_at(new.args(record).len().saturating_sub(bound.len()));
        require(walk.hold(rest, &bound), "a function's record holds other bound values")?;

        let mut items = vec![Symbol::Constant(Constant::Int(Tag::FUNC.into()))];
        for &field in header {
            items.push(match new.as_constant(field) {
                Some(constant) => Symbol::Constant(constant.clone()),
                None if Some(field) == code && new.args(field).is_empty() => Symbol::Code(new[field].func()),
                None => return Err("a function's record has a header that is not known".into()),
            });
        }
        items.extend((0..bound.len()).map(Symbol::Bound));
        let function = walk.old[inst].func();
        let arity = i64::from(self.pair.before.functions[function].param_count) - bound.len() as i64;
        let has_arity = items.get(self.arity_slot) == Some(&Symbol::Constant(arity.into()));
        require(has_arity, "a function's record has another arity")?;
        self.shapes.insert(Shape { function, bound: bound.len(), items });
        walk.define(inst, record);
        Ok(())
    }

    fn call(&mut self, walk: &mut Walk<'_>, inst: Value) -> Step {
        let new = walk.new;
        let mut operands = walk.operands(inst)?;
        let count = (walk.old[inst].op() == Op::CallValue).then(|| operands.len() - 1);
        let next = walk.peek()?;
        let call = match (new[next].imm(), new.args(next)) {
            (Imm::Func(callee), _) => {
                walk.replace(inst, Op::Call, Imm::Func(callee), &operands)?;
                if count.is_some() { Call::Dispatch(callee) } else { Call::Apply(callee) }
            }
            (Imm::None, &[_, slot]) if count.is_some() => {
                let slot = new.as_constant(slot).and_then(as_index).ok_or("a call reads no fixed slot")?;
                let code = walk.expect(Op::ArrayGet, Imm::None, &[operands[0].clone(), Operand::index(slot)])?;
                let passes_record = new.args(walk.peek()?).len() > operands.len();
                operands.splice(..usize::from(!passes_record), [Operand::Value(code)]);
                walk.replace(inst, Op::CallValue, Imm::None, &operands)?;
                Call::Code { slot, passes_record }
            }
            _ => return Err("a call of a function value has become something else".into()),
        };
        self.calls.entry(count).or_default().insert(call);
        Ok(())
    }
}

fn as_index(constant: &Constant) -> Option<usize> {
    constant.as_i64()?.try_into().ok()
}

/// A call that the added code makes.
struct TailCall {
    callee: FuncId,
    arguments: Vec<Symbol>,
    is_through_header: bool,
}

/// The added functions. `None` means that a run did something that is not allowed.
impl Checker<'_> {
    fn reaches_its_function(&self, call: Call, shape: &Shape, arity: usize) -> Option<bool> {
        let arguments = || (0..arity).map(Symbol::Argument);
        let direct = |callee, arguments| TailCall { callee, arguments, is_through_header: false };
        let mut call = match call {
            Call::Dispatch(callee) => direct(callee, [Symbol::Record].into_iter().chain(arguments()).collect()),
            Call::Apply(callee) => direct(callee, vec![Symbol::Record, Symbol::Arguments]),
            Call::Code { slot, passes_record } => {
                let &Symbol::Code(callee) = shape.items.get(slot)? else { return None };
                let arguments = passes_record.then_some(Symbol::Record).into_iter().chain(arguments()).collect();
                TailCall { callee, arguments, is_through_header: true }
            }
        };
        let mut sees_variables = self.has_only_globals || call.is_through_header;
        let mut steps = self.most_steps;
        while call.callee.index() >= self.pair.before.functions.len() {
            call = self.run(&self.pair.after.functions[call.callee], call.arguments, shape, arity, &mut steps)?;
            sees_variables |= call.is_through_header;
        }
        let expected = (0..shape.bound).map(Symbol::Bound).chain(arguments());
        Some(call.callee == shape.function && call.arguments.into_iter().eq(expected) && sees_variables)
    }

    /// Runs an added function up to the call whose result it returns.
    fn run(
        &self,
        func: &Function,
        arguments: Vec<Symbol>,
        shape: &Shape,
        arity: usize,
        steps: &mut usize,
    ) -> Option<TailCall> {
        if arguments.len() != func.param_count as usize {
            return None;
        }
        let mut block = func.entry();
        let mut symbols: FxHashMap<Value, Symbol> = func[block].params.iter().copied().zip(arguments).collect();
        let mut index = 0;
        loop {
            *steps = steps.checked_sub(1)?;
            let inst = *func[block].insts.get(index)?;
            index += 1;
            let symbol = |arg| func.as_constant(arg).cloned().map(Symbol::Constant).or(symbols.get(&arg).cloned());
            let operands: Vec<Symbol> = func.args(inst).iter().map(|&arg| symbol(arg)).collect::<Option<_>>()?;
            let is_returned =
                func[block].insts.get(index).is_some_and(|&it| func[it].op() == Op::Return && func.args(it) == [inst]);
            let result = match (func[inst].op(), &operands[..]) {
                (Op::ArrayGet, [Symbol::Record, Symbol::Constant(slot)]) => shape.items.get(as_index(slot)?)?.clone(),
                (Op::ArrayGet, [Symbol::Arguments, Symbol::Constant(position)]) => {
                    Symbol::Argument(as_index(position).filter(|&position| position < arity)?)
                }
                (Op::WordLt, [Symbol::Constant(a), Symbol::Constant(b)]) => {
                    Symbol::Constant(Evaluator::new(self.pair.after).evaluate(Op::WordLt, &[a, b])?)
                }
                (Op::Branch, &[Symbol::Constant(Constant::Bool(holds))]) => {
                    // A parameter of the target gets no symbol, so any use of it ends the run.
                    block = func[block].edges[usize::from(!holds)].target;
                    index = 0;
                    continue;
                }
                (Op::Call, _) if is_returned => {
                    return Some(TailCall { callee: func[inst].func(), arguments: operands, is_through_header: false });
                }
                (Op::CallValue, [Symbol::Code(callee), rest @ ..]) if is_returned => {
                    return Some(TailCall { callee: *callee, arguments: rest.to_vec(), is_through_header: true });
                }
                _ => return None,
            };
            symbols.insert(inst, result);
        }
    }
}
