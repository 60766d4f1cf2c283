//! Python's operators. They are exact on bools and integers, and in part on floats and strings. On other primitives
//! they are unknown but touch nothing.

use irtool_ir::{Constant, Effects, Family, Function, Kinds, Language, Module, Op, Value};
use num_traits::ToPrimitive;

use super::Path;
use super::heap::NEW_NAN;
use crate::term::{FloatOp, IntOp, Label, Role, Shape, Sort, Term, Type};

pub(super) const INTEGRAL: Kinds = Kinds::INT.or(Kinds::BOOL);
/// Python's own primitives. `undefined` marks an unset variable, and is not one.
pub(super) const PRIMITIVE: Kinds = Kinds::PRIMITIVE.without(Kinds::UNDEFINED);

/// Whether a Python program may hold a value in a container. It has none unless an op, a literal, a function of the
/// library or a method makes one.
pub(crate) fn has_containers(module: &Module) -> bool {
    const ONLY_SCALARS: [&str; 9] = ["int", "float", "str", "repr", "bool", "abs", "round", "input", "print"];
    let makes_none = |name: &str| match name.split_once('.') {
        Some(("builtins", name)) => ONLY_SCALARS.contains(&name),
        Some(("operator", name)) => !name.ends_with("getter") && name != "methodcaller",
        Some(("math", name)) => !matches!(name, "frexp" | "modf"),
        Some(("sys", _)) => true,
        _ => false,
    };
    let makes_one = |func: &Function, inst: Value| match func[inst].op() {
        Op::PyName => !func.imm_constant(inst).and_then(Constant::as_ascii).is_some_and(makes_none),
        Op::PyGetAttr | Op::PyUnpack => true,
        op => matches!(op, Op::PyList | Op::PyTuple | Op::PyDict | Op::PySet | Op::PyFunction | Op::Yield),
    };
    let has_literals = module.variables.values().any(|variable| variable.initial.as_term().is_some());
    let makes_any = |func: &Function| func.instructions().any(|inst| makes_one(func, inst));
    module.language == Language::Python && (has_literals || module.functions.values().any(makes_any))
}

impl Path<'_> {
    pub(super) fn python(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let opaque = |path: &mut Self| path.opaque(op, imm, args);
        Some(match (op, args) {
            (Op::PyName, _) => terms.name(imm?.as_ascii()?),
            (Op::PyCall, [callee, args @ ..]) => self.call_library(&terms.as_name(*callee)?, args)?,
            (Op::PyFail | Op::PyBound, _) => {
                let [kind, detail] = &imm?.as_term()?.items[..] else { return None };
                let fails = args.first().map_or(Term::TRUE, |&value| terms.is(Kinds::UNDEFINED, value));
                let message =
                    if args.is_empty() { detail.as_text()?.to_string_lossy() } else { format!("{detail} is unset") };
                self.raise_if(fails, kind.as_ascii()?, &message, &[]);
                let defined = Kinds::ANY.without(Kinds::UNDEFINED);
                args.first()
                    .map_or(Term::NULL, |&it| if fails == Term::FALSE { it } else { terms.narrowed(defined, it) })
            }
            (Op::PyReadInt, _) => {
                let line = self.call_name("builtins.input", &[]);
                self.call_name("builtins.int", &[line])
            }
            (Op::PyDisplay, &[value]) => self.choose(
                terms.is(Kinds::NULL, value),
                |_| Term::NULL,
                |path| {
                    let text = path.call_name("builtins.repr", args);
                    path.call_name("builtins.print", &[text])
                },
            ),
            (Op::PyTruth, &[value]) => self.cases(
                &[
                    (terms.is(PRIMITIVE, value), &|path| terms.boxed(path.primitive_truth(value))),
                    (terms.is(Kinds::FUNC, value), &|_| terms.boxed(Term::TRUE)),
                ],
                &opaque,
            ),
            (Op::PyNot, _) => self.negation_of(Op::PyTruth, args),
            (Op::PyIsNot, _) => self.negation_of(Op::PyIs, args),
            (Op::PyIs, &[a, b]) => {
                // Of equal numbers or strings, Python does not say which are the same object.
                let are_unique =
                    !terms.kinds(a).and(terms.kinds(b)).overlaps(Kinds::ANY.without(Kinds::NULL | Kinds::BOOL));
                let is_unique =
                    terms.or(terms.is(Kinds::NULL | Kinds::BOOL, a), terms.is(Kinds::NULL | Kinds::BOOL, b));
                let are_unique = are_unique || args.contains(&terms.stand_in());
                self.choose(terms.or(terms.bool(are_unique), is_unique), |_| terms.boxed(terms.same(a, b)), opaque)
            }
            (Op::PyRaise, &[error]) => self.raise_new(error)?,
            (Op::PySwitchKey, &[key]) => self.switch_key(key),
            (Op::PySet, _) => {
                let list = self.apply(Op::PyList, None, args);
                self.call_name("builtins.set", &[list])
            }
            (Op::PyList, _) => self.constant_list(args).unwrap_or_else(|| self.allocate(Shape::Array, args)),
            (Op::PyTuple, _) => self.allocate(Shape::Tuple, args),
            (Op::PyGetItem, &[tuple, key]) if self.shape(tuple) == Some(Shape::Tuple) => {
                let index = usize::try_from(terms.as_constant(key)?.as_i64()?).ok()?;
                *self.known_items(tuple)?.get(index)?
            }
            (Op::PyUnpack, &[tuple]) if self.shape(tuple) == Some(Shape::Tuple) => {
                (self.known_items(tuple)?.len() as i64 == imm?.as_i64()?).then_some(tuple)?
            }
            (Op::PyGetItem, _) => self.array_op_or(Op::ArrayGet, args, &opaque),
            (Op::PySetItem, &[value, container, key]) => {
                self.array_op_or(Op::ArraySet, &[container, key, value], &opaque)
            }
            _ if matches!(op.family(), Family::Arithmetic | Family::Comparison) => {
                self.python_operator(op, args, &opaque)
            }
            _ => return None,
        })
    }

    /// A list of constants that is made before anything else happens, which is as good as a literal.
    fn constant_list(&mut self, items: &[Term]) -> Option<Term> {
        let items: Vec<Constant> = items.iter().map(|&item| self.terms.as_constant(item)).collect::<Option<_>>()?;
        let literal = Constant::term("list", items).to_string();
        self.flow.make_early(self.terms, &literal)
    }

    /// The integer that a dict takes a key for, found as a Python program would find it.
    fn switch_key(&mut self, key: Term) -> Term {
        let terms = self.terms;
        let holds = |path: &mut Self, name: &str, args: &[Term]| terms.unboxed(Sort::Bool, path.call_name(name, args));
        let (as_integer, miss) = (|path: &mut Self| path.call_name("builtins.int", &[key]), terms.boxed(terms.int(-1)));
        let is_integer = holds(self, "builtins.isinstance", &[key, terms.name("builtins.int")]);
        self.choose(is_integer, as_integer, |path| {
            path.apply(Op::PySet, None, &[key]);
            let is_float = holds(path, "builtins.isinstance", &[key, terms.name("builtins.float")]);
            let of_float = |path: &mut Self| {
                let is_whole = holds(path, "builtins.float.is_integer", &[key]);
                path.choose(is_whole, as_integer, |_| miss)
            };
            path.choose(is_float, of_float, |_| miss)
        })
    }

    fn negation_of(&mut self, op: Op, args: &[Term]) -> Term {
        let holds = self.apply(op, None, args);
        self.terms.boxed(self.terms.not(self.terms.unboxed(Sort::Bool, holds)))
    }

    /// An operator on primitives, and `otherwise` on anything else.
    pub(super) fn python_operator(&mut self, op: Op, args: &[Term], otherwise: &dyn Fn(&mut Self) -> Term) -> Term {
        let terms = self.terms;
        let (a, b) = (args[0], args[args.len() - 1]);
        let (plain, operands) = match op {
            Op::PyGt => (Op::PyLt, vec![b, a]),
            Op::PyGe => (Op::PyLe, vec![b, a]),
            Op::PyNe => (Op::PyEq, vec![a, b]),
            _ => (op, args.to_vec()),
        };
        let (on_doubles, on_strings) = match plain {
            Op::PyAdd => (Some(FloatOp::Add), Some(Op::StrConcat)),
            Op::PySub => (Some(FloatOp::Sub), None),
            Op::PyMul => (Some(FloatOp::Mul), None),
            Op::PyNeg => (Some(FloatOp::Neg), None),
            Op::PyLt => (Some(FloatOp::Lt), Some(Op::StrLt)),
            Op::PyLe => (Some(FloatOp::Le), None),
            Op::PyEq => (Some(FloatOp::Eq), Some(Op::StrEq)),
            _ => (None, None),
        };
        let finish =
            |result| if op == Op::PyNe { terms.boxed(terms.not(terms.unboxed(Sort::Bool, result))) } else { result };
        self.cases(
            &[
                (self.are(INTEGRAL, args), &|path| finish(path.python_integers(plain, &operands))),
                (on_doubles.map_or(Term::FALSE, |_| self.are(Kinds::F64, args)), &|path| {
                    let doubles: Vec<Term> = operands.iter().map(|&it| terms.unboxed(Sort::Float, it)).collect();
                    on_doubles
                        .map_or(Term::NULL, |op| finish(terms.boxed(path.new_double(terms.floating(op, &doubles)))))
                }),
                (on_strings.map_or(Term::FALSE, |_| self.are(Kinds::STR, args)), &|path| {
                    on_strings.map_or(Term::NULL, |op| finish(path.on_known(Sort::Text, op, &operands)))
                }),
                (self.are(PRIMITIVE, args), &|path| path.on_other_primitives(op, args)),
            ],
            otherwise,
        )
    }

    /// An operator on primitives that is not modelled. It may raise an error, but it touches nothing.
    fn on_other_primitives(&mut self, op: Op, args: &[Term]) -> Term {
        // A power may be a complex number.
        let kinds =
            if op.family() == Family::Comparison { Kinds::BOOL } else { Kinds::NUMBER | Kinds::STR | Kinds::OBJECT };
        let takes_doubles = args.iter().any(|&arg| self.terms.kinds(arg).overlaps(Kinds::F64));
        let may_make_nan = self.context.sees_nan_identity && takes_doubles && kinds != Kinds::BOOL;
        let effects = if may_make_nan { Effects::THROWS.or(Effects::ALLOCATES) } else { Effects::THROWS };
        self.opaque_with(op, None, args, effects, Type::of(kinds))
    }

    /// The payload that an op has computed, as Python holds it. A container finds an item that is the very object
    /// sought, even if that is a NaN. So making a NaN is an allocation, and `x * 1.0` is not `x`.
    pub(super) fn new_double(&mut self, payload: Term) -> Term {
        let terms = self.terms;
        if !self.context.sees_nan_identity || terms.sort(payload) != Sort::Float {
            return payload;
        }
        let allocate = |path: &mut Self| {
            path.flow.world = terms.event(NEW_NAN, path.flow.world, &[]);
            terms.boxed(terms.apply(Label::new("NaN", Sort::Float).with_role(Role::NewNan), &[path.flow.world]))
        };
        let is_number = terms.floating(FloatOp::Eq, &[payload, payload]);
        terms.unboxed(Sort::Float, self.choose(is_number, |_| terms.boxed(payload), allocate))
    }

    fn python_integers(&mut self, op: Op, args: &[Term]) -> Term {
        let terms = self.terms;
        let (a, b) = (terms.integral(args[0]), terms.integral(args[args.len() - 1]));
        match op {
            Op::PyFloorDiv | Op::PyMod => {
                self.raise_if(terms.is_zero(b), "ZeroDivisionError", "integer division or modulo by zero", &[]);
            }
            Op::PyShl | Op::PyShr => {
                self.raise_if(terms.lt(b, terms.int(0)), "ValueError", "negative shift count", &[])
            }
            _ => {}
        }
        terms.boxed(match op {
            Op::PyNeg => terms.neg(a),
            Op::PyPos => a,
            Op::PyInvert => terms.sub(terms.int(-1), a),
            Op::PyAbs => terms.max(a, terms.neg(a)),
            Op::PyAdd => terms.add(a, b),
            Op::PySub => terms.sub(a, b),
            Op::PyMul => terms.mul(a, b),
            Op::PyFloorDiv => terms.integer(IntOp::Div, a, b),
            Op::PyMod => terms.integer(IntOp::Mod, a, b),
            Op::PyShl => terms.integer(IntOp::Shl, a, b),
            Op::PyShr => terms.integer(IntOp::Shr, a, b),
            Op::PyLt => terms.lt(a, b),
            Op::PyLe => terms.le(a, b),
            Op::PyEq => terms.same(a, b),
            Op::PyAnd | Op::PyOr | Op::PyXor => {
                let bits = if op == Op::PyAnd {
                    IntOp::And
                } else if op == Op::PyOr {
                    IntOp::Or
                } else {
                    IntOp::Xor
                };
                let [x, y] = [0, 1].map(|at| terms.unboxed(Sort::Bool, args[at]));
                let of_bools = match bits {
                    IntOp::And => terms.and(x, y),
                    IntOp::Or => terms.or(x, y),
                    _ => terms.not(terms.same(x, y)),
                };
                return terms.ite(
                    self.are(Kinds::BOOL, args),
                    terms.boxed(of_bools),
                    terms.boxed(terms.integer(bits, a, b)),
                );
            }
            Op::PyPow => {
                let power = match (terms.as_int(a), terms.as_int(b).and_then(|count| count.to_u8())) {
                    (Some(_), Some(count)) | (_, Some(count @ 0..=8)) => {
                        (0..count).fold(terms.int(1), |it, _| terms.mul(it, a))
                    }
                    (Some(two), _) if two == 2.into() => terms.integer(IntOp::Shl, terms.int(1), b),
                    _ => terms.apply(Label::new("power", Sort::Int), &[a, b]),
                };
                return self.choose(
                    terms.not_negative(b),
                    |_| terms.boxed(power),
                    |path| path.on_other_primitives(op, args),
                );
            }
            _ => return self.on_other_primitives(op, args),
        })
    }
}
