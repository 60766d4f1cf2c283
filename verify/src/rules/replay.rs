//! Runs the two sides of a rule on the IR interpreter, with constants for its variables.

use irtool_ir::{Builder, Constant, EntityRef, Form, Function, Imm, ImmKind, Language, Local, Module, Op, Tag};
use irtool_passes::rules::{Expr, Immediate, Rule};
use num_bigint::BigInt;

use super::operands::constant_of;
use super::sides::{Instance, LOCALS, has_result, local_of};
use crate::term::{Sort, Substitution, Term, Terms};
use crate::{Behaviour, Counterexample, Subject, Verdict, error_kind};

const FUEL: u64 = 2_000_000;
const INPUT: &str = "12\n-5\n";

/// The edge values of a language.
pub(crate) fn edge_values(language: Language) -> Vec<Constant> {
    let integers = [0, 1, -1, 2, -3, 7, 64, -64, 1 << 31, (1 << 53) + 1, i64::MAX, i64::MIN].map(Constant::Int);
    let large = [BigInt::from(1) << 64, BigInt::from(-3) << 70].map(|it: BigInt| Constant::from(it));
    let floats = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        0.1,
        -2.5,
        33.0,
        4294967297.0,
        9007199254740992.0,
        1e308,
        5e-324,
        f64::INFINITY,
        f64::NAN,
    ];
    let others = [true.into(), false.into(), Constant::Null, "".into(), "a".into(), "12".into()];
    let own: &[Constant] = match language {
        Language::JavaScript => &[Constant::Undefined],
        Language::Shsc => &integers,
        _ => &[&integers[..], &large].concat(),
    };
    own.iter().cloned().chain(floats.map(Constant::from)).chain(others).collect()
}

/// Puts constants in the place of unknowns; `None` if one is not of its unknown's type.
pub(crate) fn assign(terms: &Terms, unknowns: &[Term], values: &[Constant]) -> Option<Substitution> {
    let one = |(&unknown, value): (&Term, &Constant)| {
        let (value, ty) = (terms.constant(value), terms.type_of(unknown));
        let part = |term| Sort::payload(ty.kinds).map_or(term, |sort| terms.unboxed(sort, term));
        (ty.join(&terms.type_of(value)) == ty).then(|| (part(unknown), part(value)))
    };
    unknowns.iter().zip(values).map(one).collect()
}

/// Tries the solver's values, and then up to `most` choices of edge values.
pub(super) fn search(
    header: &Module,
    rule: &Rule,
    locals: &[usize],
    instance: &Instance<'_>,
    models: &[Vec<Constant>],
    most: usize,
) -> Option<Verdict> {
    let (terms, edges) = (instance.terms, edge_values(header.language));
    let fitting = |&unknown: &Term| {
        edges.iter().filter(|&it| assign(terms, &[unknown], std::slice::from_ref(it)).is_some()).collect::<Vec<_>>()
    };
    let choices: Vec<Vec<&Constant>> = instance.unknowns.iter().map(fitting).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let sampled = (0..most).map_while(|index| {
        // The first tries go through the values in order, which is all of them for one variable.
        let mut pick = |(place, all): (usize, &Vec<&Constant>)| {
            if index < all.len() && place == 0 {
                Some(all[index].clone())
            } else {
                random.choice(all).map(|&it| it.clone())
            }
        };
        choices.iter().enumerate().map(&mut pick).collect::<Option<Vec<_>>>()
    });
    let mut tried = Vec::new();
    models.iter().cloned().chain(sampled).find_map(|values| {
        let used: Vec<Constant> = instance.named.iter().map(|it| values[it.0].clone()).collect();
        if tried.contains(&used)
            || terms.substitute(instance.applies, &mut assign(terms, &instance.unknowns, &values)?) != Term::TRUE
        {
            return None;
        }
        tried.push(used);
        let run =
            |side, swaps| run(header, |writer| Sides { writer, rule, values: &values, locals }.write(side, swaps));
        let behaviours =
            [run(&rule.pattern, false).filter(|it| !it.is_void)?, run(&rule.replacement, rule.swaps_edges)?];
        let ending = |it: &Behaviour| (it.status, it.output.clone(), it.consumed, it.error.clone());
        let input: Vec<String> =
            instance.named.iter().map(|(index, name)| format!("{name} = {}", values[*index])).collect();
        (ending(&behaviours[0]) != ending(&behaviours[1]))
            .then(|| Verdict::Refuted(Box::new(Counterexample::new(input.join(", "), behaviours))))
    })
}

/// Runs a program of one function in stack form.
pub(crate) fn run(header: &Module, write: impl FnOnce(&mut Writer<'_>) -> Option<()>) -> Option<Behaviour> {
    let language = if header.language == Language::Core { Language::Python } else { header.language };
    let (mut module, mut func) = (Module::new(language), Function::new("rule", Form::Stack, 0));
    (module.word_bits, module.bit_op_bits) = (header.word_bits, header.bit_op_bits);
    module.dialect = header.dialect.clone();
    (0..LOCALS).for_each(|_| _ = func.locals.push("".into()));
    let mut writer = Writer { out: Builder::new(&mut func), language };
    write(&mut writer)?;
    writer.out.push_const(Constant::Null);
    writer.out.push(Op::Return);
    module.functions.push(func);
    irtool_ir::verify(&module).ok()?;
    let mut behaviour = Subject::new(module).run(INPUT, FUEL);
    // The library names an uncaught error on standard error.
    behaviour.error = error_kind::reported_kind(&behaviour).map(String::from);
    Some(behaviour)
}

pub(crate) struct Writer<'f> {
    pub out: Builder<'f>,
    language: Language,
}

impl Writer<'_> {
    pub fn op(&mut self, op: Op, immediate: Option<Constant>, operands: usize) -> Option<()> {
        let imm = match op.info().imm {
            ImmKind::None => Imm::None,
            ImmKind::Number => Imm::Number(immediate?.as_i64().unwrap_or(0).try_into().ok()?),
            ImmKind::Const => self.out.func.intern(immediate?),
            _ => return None,
        };
        self.out.push_variadic(op, imm, operands as u32);
        Some(())
    }

    fn ops(&mut self, ops: &[Op]) {
        for &op in ops {
            match op {
                Op::Dup | Op::Pop => self.out.push_imm(op, Imm::Number(1)),
                Op::Rot => self.out.push_imm(op, Imm::Number(2)),
                Op::PyCall => self.out.push_variadic(op, Imm::None, 2),
                _ => self.out.push(op),
            };
        }
    }

    /// Pops a condition, and runs one of two pieces of code.
    fn either(&mut self, write: &mut dyn FnMut(&mut Self, bool) -> Option<()>) -> Option<()> {
        let [yes, no, end] = [(); 3].map(|()| self.out.func.add_block());
        self.out.push_branch(yes, no);
        for (block, holds) in [(yes, true), (no, false)] {
            self.out.start(block);
            write(self, holds)?;
            self.out.jump(end);
        }
        self.out.start(end);
        Some(())
    }

    /// Pops a value and prints it, so that different primitives give different text.
    pub fn show(&mut self) -> Option<()> {
        if self.language == Language::Python {
            // The mark of an unset variable is no value of Python's, and has no `repr`.
            self.ops(&[Op::Dup, Op::Kind]);
            self.out.push_const(i64::from(Tag::UNDEFINED));
            self.ops(&[Op::WordEq]);
            self.either(&mut |writer, is_unset| {
                if is_unset {
                    writer.ops(&[Op::Pop]);
                    writer.out.push_const("undefined");
                } else {
                    writer.out.push_with(Op::PyName, "builtins.repr");
                    writer.ops(&[Op::Rot, Op::PyCall]);
                }
                writer.op(Op::Write, None, 1)
            })?;
        } else {
            self.ops(&[Op::Dup, Op::Kind]);
            self.out.push_const(3);
            self.ops(&[Op::WordEq]);
            self.either(&mut |writer, is_float| writer.show_as(is_float))?;
        }
        self.out.push_const("\n");
        self.ops(&[Op::Write]);
        Some(())
    }

    fn show_as(&mut self, is_float: bool) -> Option<()> {
        match (self.language, is_float) {
            (Language::Shsc, true) => {
                self.out.push_const("%.17e");
                self.ops(&[Op::Rot, Op::ShscFormat, Op::Write]);
            }
            (_, true) => {
                // JavaScript writes -0 as 0, and only a division tells them apart.
                self.ops(&[Op::Dup]);
                self.out.push_const(5e-324);
                self.ops(&[Op::Rot, Op::F64Div]);
                self.out.push_const(f64::NEG_INFINITY);
                self.ops(&[Op::F64Eq]);
                self.mark("-")?;
                self.ops(&[Op::JsWrite]);
            }
            (language, false) => {
                self.ops(&[Op::Dup, Op::Kind]);
                self.out.push_const(4);
                self.ops(&[Op::WordEq]);
                self.mark("the string ")?;
                self.ops(if language == Language::Shsc { &[Op::ShscPrint, Op::Pop] } else { &[Op::JsWrite] });
            }
        }
        Some(())
    }

    /// Pops a condition, and writes a text if it holds.
    fn mark(&mut self, text: &str) -> Option<()> {
        self.either(&mut |writer, holds| {
            writer.out.push_const(if holds { text } else { "" });
            writer.op(Op::Write, None, 1)
        })
    }
}

struct Sides<'a, 'f> {
    writer: &'a mut Writer<'f>,
    rule: &'a Rule,
    values: &'a [Constant],
    locals: &'a [usize],
}

impl Sides<'_, '_> {
    /// An error that is left open is replayed as one that the library can name.
    fn immediate(&self, op: Op, immediate: &Immediate) -> Option<Constant> {
        if matches!(op, Op::PyBound | Op::PyFail) && !matches!(immediate, Immediate::Is(_)) {
            return Some(Constant::term("error", ["NameError".into(), "x".into()]));
        }
        constant_of(self.rule, op, immediate)
    }

    fn write(&mut self, side: &Expr, swaps: bool) -> Option<()> {
        let Expr::Sequence(instructions) = side else {
            self.tree(side)?;
            return if has_result(self.rule) { self.writer.show() } else { self.writer.op(Op::Pop, Some(1.into()), 0) };
        };
        let extra = &self.values[self.rule.variables.len()..];
        extra[1 + LOCALS..].iter().for_each(|item| self.writer.out.push_const(item.clone()));
        for (local, value) in extra[1..=LOCALS].iter().enumerate() {
            self.writer.out.push_const(value.clone());
            self.writer.out.set(Local::new(local));
        }
        let mut depth = (extra.len() - 1 - LOCALS) as u64;
        for (index, (op, immediate)) in instructions.iter().enumerate() {
            let local = Local::new(local_of(self.rule, self.locals, index, immediate));
            match (op, immediate) {
                (Op::Const, Immediate::Variable(variable)) => {
                    self.writer.out.push_const(self.values[*variable].clone())
                }
                (Op::Const, Immediate::Any) => self.writer.out.push_const(extra[0].clone()),
                (Op::LocalGet | Op::LocalSet, _) => _ = self.writer.out.push_imm(*op, Imm::Local(local)),
                (Op::Branch | Op::JsBranch, _) => {
                    let convert = if *op == Op::Branch { Op::Nop } else { Op::JsToBoolean };
                    self.writer.ops(&[convert, if swaps { Op::Not } else { Op::Nop }]);
                }
                _ => self.writer.op(*op, self.immediate(*op, immediate), op.info().arity.fixed as usize)?,
            }
            let out = &self.writer.out;
            let (takes, leaves) = out.func[*out.func[out.block()].insts.last()?].stack_effect();
            depth = depth.checked_sub(takes)? + leaves;
        }
        let names_locals =
            matches!(&self.rule.pattern, Expr::Sequence(all) if all.iter().any(|it| it.0.info().imm == ImmKind::Local));
        let shown = if names_locals { self.locals.iter().max().map_or(0, |most| most + 1) } else { 0 };
        (0..shown).for_each(|local| self.writer.out.get(Local::new(local)));
        (0..depth + shown as u64).try_for_each(|_| self.writer.show())
    }

    /// Pushes one value, which is `null` for an op with no result.
    fn tree(&mut self, expression: &Expr) -> Option<()> {
        match expression {
            Expr::Variable(variable) => self.writer.out.push_const(self.values[*variable].clone()),
            Expr::Constant(constant) => self.writer.out.push_const(constant.clone()),
            Expr::Op(op, immediate, operands) => {
                operands.iter().try_for_each(|operand| self.tree(operand))?;
                self.writer.op(*op, self.immediate(*op, immediate), operands.len())?;
                if !op.has_result() {
                    self.writer.out.push_const(Constant::Null);
                }
            }
            Expr::If(parts) => {
                self.tree(&parts[0])?;
                let (rule, values, locals) = (self.rule, self.values, self.locals);
                self.writer.either(&mut |writer, holds| {
                    Sides { writer, rule, values, locals }.tree(&parts[if holds { 1 } else { 2 }])
                })?;
            }
            Expr::Do(parts) => {
                self.tree(&parts[0])?;
                self.writer.ops(&[Op::Pop]);
                self.tree(&parts[1])?;
            }
            _ => return None,
        }
        Some(())
    }
}
