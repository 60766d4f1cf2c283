//! `js-shorten`: two idioms of compiled JavaScript that have a shorter form, and are too long for a rule.

use irtool_ir::{Constant, Family, Form, Function, Imm, Language, Op, Value};

use crate::analysis::BlockStacks;
use crate::{Changed, Options, PassResult, Unit};

pub(crate) fn run(unit: &mut Unit, _: &Options) -> PassResult {
    let module = unit.module();
    if module.language != Language::JavaScript {
        return Ok(false);
    }
    // A read-only index on `Array.prototype` would stop a store, but not the constructor.
    let may_protect_an_index = |func: &Function| {
        func.layout.iter().any(|&block| {
            let insts = &func[block].insts;
            let is_forced = |at: usize| func[insts[at]].op() == Op::JsPutValue && func[insts[at]].number() != 0;
            let names_a_function = |at: usize| at >= 6 && is_self_name(func, &insts[at - 6..at]);
            (0..insts.len()).any(|at| is_forced(at) && !names_a_function(at))
        })
    };
    let arrays_are_plain = !module.functions.values().any(may_protect_an_index);
    Ok(unit.rewrite_functions(Form::Stack, |_, func, _| {
        let changed = name_own_variables(func) | (arrays_are_plain && construct_arrays(func));
        Changed::Instructions.when(changed)
    }))
}

/// How a named function expression gives itself its name, which is no index.
fn is_self_name(func: &Function, insts: &[Value]) -> bool {
    let ops = [Op::Const, Op::JsRef, Op::JsFunc, Op::BlockEnd, Op::Dup, Op::Rot];
    let name = func.as_constant(insts[0]).and_then(Constant::as_text);
    insts.iter().map(|&inst| func[inst].op()).eq(ops)
        && func[insts[4]].number() == 1
        && func[insts[5]].number() == 3
        && name.and_then(|name| name.unit(0)).is_some_and(|first| first > u32::from(b'9'))
}

/// Outside `with` and `catch`, looking up one of the function's own names finds its variable.
fn name_own_variables(func: &mut Function) -> bool {
    let names = |key: &str| func.attributes.get(key).and_then(Constant::as_term).cloned();
    let (Some(parameters), Some(mut variables), Ok(blocks)) =
        (names("parameters"), names("variables"), BlockStacks::new(func))
    else {
        return false;
    };
    let mut declared: rustc_hash::FxHashSet<Constant> = variables.items.iter().cloned().collect();
    let own: rustc_hash::FxHashSet<Constant> = parameters.items.iter().chain(&variables.items).cloned().collect();
    let mut changed = false;
    for block in func.layout.clone() {
        let (mut open, mut insts) = (blocks.at_entry(block), Vec::<Value>::new());
        for inst in std::mem::take(&mut func[block].insts) {
            let name =
                insts.last().and_then(|&before| func.as_constant(before)).filter(|name| own.contains(*name)).cloned();
            match name.filter(|_| func[inst].op() == Op::JsLookup && blocks.scopes(open) == 0) {
                Some(name) => {
                    variables.items.extend(declared.insert(name.clone()).then(|| name.clone()));
                    let imm = func.intern(name);
                    insts.pop();
                    insts.push(func.add_stack_inst(Op::JsVariable, imm, 0, func.origin(inst)));
                    changed = true;
                }
                None => insts.push(inst),
            }
            open = blocks.after(func, inst, open);
        }
        func[block].insts = insts;
    }
    func.attributes.insert("variables".into(), Constant::Term(variables.into()));
    changed
}

/// An array literal on its way: `new Array()`, then a store for each index, then one for the length.
struct Literal {
    /// The depth of the stack with the array on top.
    depth: i64,
    /// The positions of the instructions that the shorter form does without.
    spare: Vec<usize>,
    count: u32,
    /// Whether an element is being computed.
    is_inside: bool,
}

/// The constructor takes the elements directly, unless there is just one, which it might take for a length.
fn construct_arrays(func: &mut Function) -> bool {
    let mut changed = false;
    for block in func.layout.clone() {
        let mut insts: Vec<Option<Value>> = func[block].insts.iter().copied().map(Some).collect();
        let original = func[block].insts.clone();
        let is = |func: &Function, at: usize, op: Op, imm: Imm| {
            original.get(at).is_some_and(|&it| func[it].op() == op && func[it].imm() == imm)
        };
        let holds = |func: &Function, at: usize, op: Op, constant: Constant| {
            original.get(at).is_some_and(|&it| func[it].op() == op && func.imm_constant(it) == Some(&constant))
        };
        let refers_to = |func: &Function, at: usize, name: &str| {
            is(func, at, Op::Dup, Imm::Number(1))
                && holds(func, at + 1, Op::Const, name.into())
                && is(func, at + 2, Op::JsRef, Imm::None)
        };
        let (mut open, mut depth, mut at) = (Vec::<Literal>::new(), 0i64, 0);
        while at < original.len() {
            let (needs, leaves) = func[original[at]].stack_effect();
            match open.last_mut() {
                Some(literal)
                    if literal.is_inside
                        && depth == literal.depth + 2
                        && is(func, at, Op::JsPutValue, Imm::Number(0)) =>
                {
                    literal.spare.push(at);
                    (literal.count, literal.is_inside, depth, at) = (literal.count + 1, false, literal.depth, at + 1);
                }
                Some(literal) if !literal.is_inside && refers_to(func, at, &literal.count.to_string()) => {
                    literal.spare.extend(at..at + 3);
                    (literal.is_inside, depth, at) = (true, depth + 1, at + 3);
                }
                Some(literal) if !literal.is_inside => {
                    let sets_length = refers_to(func, at, "length")
                        && holds(func, at + 3, Op::Const, f64::from(literal.count).into())
                        && is(func, at + 4, Op::JsPutValue, Imm::Number(0));
                    if sets_length {
                        insts[at..at + 5].fill(None);
                        if literal.count != 1 {
                            literal.spare.iter().for_each(|&spare| insts[spare] = None);
                            insts[at] = Some(func.add_stack_inst(
                                Op::JsNew,
                                Imm::None,
                                literal.count + 1,
                                func.origin(original[at]),
                            ));
                        }
                        (changed, at) = (true, at + 5);
                    }
                    open.pop();
                }
                // An element that reaches the array, or opens or ends a block, is no plain expression.
                Some(literal)
                    if depth - (needs as i64) < literal.depth + 1
                        || func[original[at]].op().family() == Family::Block =>
                {
                    open.pop();
                }
                _ => {
                    depth += leaves as i64 - needs as i64;
                    let is_new = is(func, at, Op::JsNew, Imm::None) && needs == 1;
                    if is_new && at > 0 && holds(func, at - 1, Op::JsBuiltIn, "Array".into()) {
                        open.push(Literal { depth, spare: vec![at], count: 0, is_inside: false });
                    }
                    at += 1;
                }
            }
        }
        func[block].insts = insts.into_iter().flatten().collect();
    }
    changed
}
