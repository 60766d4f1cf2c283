//! The core ops. Operands that an op is not defined on end the path as undefined.

use irtool_ir::{Kinds, Op, Tag};

use super::{End, Path};
use crate::term::{FloatOp, IntOp, Label, Range, Sort, Term, Type};

impl Path<'_> {
    pub(super) fn core(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let payload = match (op, args) {
            (Op::Throw, &[value]) => return Some(self.end(End::Throw(value))),
            (Op::Exit, &[status]) => {
                let number = self.operand(Sort::Int, status);
                self.require(terms.is_in(number, &Range::between(0, 255)));
                return Some(self.end(End::Halt(status)));
            }
            (Op::Kind, &[value]) => self.tag(value),
            (Op::IsWord, &[value]) => {
                terms.and(terms.is(Kinds::INT, value), terms.is_in(terms.unboxed(Sort::Int, value), &self.words()))
            }
            (Op::Not, &[value]) => terms.not(self.operand(Sort::Bool, value)),
            (Op::BoolToInt, &[value]) => {
                self.require(terms.is(Kinds::BOOL | Kinds::INT, value));
                terms.integral(value)
            }
            _ => match op.name().split_once('.')?.0 {
                "int" | "word" => self.on_integers(op, args)?,
                "f64" => self.on_floats(op, args),
                "str" => self.on_strings(op, args)?,
                "array" => return self.on_arrays(op, args),
                "io" => return self.input_or_output(op, args),
                _ => return None,
            },
        };
        Some(terms.boxed(payload))
    }

    pub(super) fn end(&mut self, end: End) -> Term {
        self.end_if(Term::TRUE, end);
        Term::NULL
    }

    fn words(&self) -> Range {
        Range::between(-self.dialect.sizes.word_max(), self.dialect.sizes.word_max())
    }

    fn tag(&self, value: Term) -> Term {
        let least = if self.dialect.has_posing_records { 0 } else { Tag::FIRST_RECORD };
        let label = Label::new("tag", Sort::Int).with_type(Type::integer(Range::between(least, u32::MAX)));
        Kinds::TAGGED.iter().fold(self.terms.apply(label, &[value]), |otherwise, &(kinds, tag, _)| {
            self.terms.ite(self.terms.is(kinds, value), self.terms.int(tag), otherwise)
        })
    }

    fn on_integers(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let (a, b) = (self.operand(Sort::Int, args[0]), self.operand(Sort::Int, *args.last()?));
        let result = match op {
            Op::IntAdd | Op::WordAdd => terms.add(a, b),
            Op::IntSub | Op::WordSub => terms.sub(a, b),
            Op::IntMul | Op::WordMul => terms.mul(a, b),
            Op::IntDiv | Op::WordDiv => terms.integer(IntOp::Div, a, b),
            Op::IntMod | Op::WordMod => terms.integer(IntOp::Mod, a, b),
            Op::IntAnd | Op::WordAnd => terms.integer(IntOp::And, a, b),
            Op::IntOr | Op::WordOr => terms.integer(IntOp::Or, a, b),
            Op::IntXor | Op::WordXor => terms.integer(IntOp::Xor, a, b),
            Op::IntShl | Op::WordShl => terms.integer(IntOp::Shl, a, b),
            Op::IntShr | Op::WordShr => terms.integer(IntOp::Shr, a, b),
            Op::IntMonus => terms.max(terms.sub(a, b), terms.int(0)),
            Op::IntEq | Op::WordEq => terms.same(a, b),
            Op::IntLt | Op::WordLt => terms.lt(a, b),
            Op::IntLe | Op::WordLe => terms.le(a, b),
            Op::IntToStr | Op::WordToStr => terms.digits(a),
            Op::IntToF64 | Op::WordToF64 => terms.floating(FloatOp::FromInt, &[a]),
            _ => return None,
        };
        let (words, most) = (self.words(), self.dialect.sizes.bit_op_max());
        let (bits, counts) = (Range::between(0, most), Range::between(0, most.count_ones()));
        let from = |least: i64| Range::between(least, self.dialect.sizes.word_max());
        let domain = match op {
            Op::IntDiv | Op::IntMod => {
                self.require(terms.not(terms.is_zero(b)));
                Vec::new()
            }
            Op::IntShl | Op::IntShr => vec![(b, Range::NATURAL)],
            Op::WordAdd | Op::WordSub | Op::WordToStr | Op::WordToF64 => vec![(a, words.clone()), (b, words)],
            // A sum of two words may be compared before it is known to be one.
            Op::WordEq | Op::WordLt | Op::WordLe => vec![(a, Range::signed(64)), (b, Range::signed(64))],
            Op::WordMul => vec![(a, words.clone()), (b, words.clone()), (result, words)],
            Op::WordDiv | Op::WordMod => vec![(a, from(0)), (b, from(1))],
            Op::WordAnd | Op::WordOr | Op::WordXor => vec![(a, bits.clone()), (b, bits)],
            Op::WordShl | Op::WordShr => vec![(a, bits.clone()), (b, counts), (result, bits)],
            _ => Vec::new(),
        };
        self.require(terms.all(domain.iter().map(|(term, range)| terms.is_in(*term, range))));
        Some(result)
    }

    fn on_floats(&mut self, op: Op, args: &[Term]) -> Term {
        let terms = self.terms;
        let operands: Vec<Term> = args.iter().map(|&arg| self.operand(Sort::Float, arg)).collect();
        let exact = match op {
            Op::F64Add => FloatOp::Add,
            Op::F64Sub => FloatOp::Sub,
            Op::F64Mul => FloatOp::Mul,
            Op::F64Div => FloatOp::Div,
            Op::F64Rem => FloatOp::Rem,
            Op::F64Neg => FloatOp::Neg,
            Op::F64Floor => FloatOp::Floor,
            Op::F64Sqrt => FloatOp::Sqrt,
            Op::F64Eq => FloatOp::Eq,
            Op::F64Lt => FloatOp::Lt,
            Op::F64Le => FloatOp::Le,
            Op::F64ToWord | Op::F64ToInt => FloatOp::Truncate,
            _ => return self.new_double(terms.apply(Label::new(op.name(), Sort::Float), &operands)),
        };
        let result = terms.floating(exact, &operands);
        if exact == FloatOp::Truncate && terms.as_whole(operands[0]).is_none() {
            let [low, high] = [f64::NEG_INFINITY, f64::INFINITY].map(|bound| terms.float(bound));
            self.require(terms.floating(FloatOp::Lt, &[low, operands[0]]));
            self.require(terms.floating(FloatOp::Lt, &[operands[0], high]));
        }
        if op == Op::F64ToWord {
            self.require(terms.is_in(result, &self.words()));
        }
        self.new_double(result)
    }

    /// Whether an index is from 0 up to, but not at, a length.
    pub(super) fn is_index(&self, index: Term, length: Term) -> Term {
        self.terms.and(self.terms.not_negative(index), self.terms.lt(index, length))
    }

    pub(super) fn is_span(&self, start: Term, end: Term, length: Term) -> Term {
        self.terms.all([self.terms.not_negative(start), self.terms.le(start, end), self.terms.le(end, length)])
    }

    /// A function of strings and integers that only constants can be put through.
    pub(super) fn string_function(&self, op: Op, sort: Sort, args: &[Term]) -> Term {
        let terms = self.terms;
        let constants: Option<Vec<_>> = args.iter().map(|&arg| terms.as_constant(arg)).collect();
        match constants.and_then(|all| self.dialect.sizes.evaluate(op, &all.iter().collect::<Vec<_>>())) {
            Some(result) => terms.unboxed(sort, terms.constant(&result)),
            None => terms.apply(Label::new(op.name(), sort), args),
        }
    }

    fn on_strings(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        if op == Op::StrFromUnit {
            let unit = self.operand(Sort::Int, args[0]);
            self.require(terms.is_in(unit, &Range::between(0, 0x10_FFFF)));
            return Some(terms.character(unit));
        }
        let text = self.operand(Sort::Text, args[0]);
        Some(match op {
            Op::StrLen => terms.length(text),
            Op::StrConcat => terms.concat(&[text, self.operand(Sort::Text, args[1])]),
            Op::StrEq => terms.same(text, self.operand(Sort::Text, args[1])),
            Op::StrLt => {
                let other = self.operand(Sort::Text, args[1]);
                self.string_function(op, Sort::Bool, &[text, other])
            }
            Op::StrUnit => {
                let index = self.operand(Sort::Int, args[1]);
                self.require(self.is_index(index, terms.length(text)));
                terms.unit(text, index)
            }
            Op::StrSlice => {
                let [start, end] = [1, 2].map(|at| self.operand(Sort::Int, args[at]));
                self.require(self.is_span(start, end, terms.length(text)));
                self.string_function(op, Sort::Text, &[text, start, end])
            }
            _ => return None,
        })
    }

    pub(super) fn is_array(&self, value: Term) -> Term {
        let terms = self.terms;
        terms.and(terms.is(Kinds::OBJECT, value), terms.apply(Label::new("is array", Sort::Bool), &[value]))
    }

    pub(super) fn array_length(&self, array: Term) -> Term {
        let label = Label::new("array length", Sort::Int).with_type(Type::integer(Range::between(0, i64::MAX)));
        self.terms.apply(label, &[array, self.flow.world])
    }

    /// Whether an op on an array is defined on these operands.
    pub(super) fn array_domain(&self, op: Op, args: &[Term]) -> Term {
        let terms = self.terms;
        let (length, index) = (self.array_length(args[0]), terms.unboxed(Sort::Int, args[args.len().min(2) - 1]));
        let fits = match op {
            Op::ArrayGet | Op::ArraySet => self.is_index(index, length),
            Op::ArrayTruncate => self.is_span(index, length, length),
            _ => return self.is_array(args[0]),
        };
        terms.all([self.is_array(args[0]), terms.is(Kinds::INT, args[1]), fits])
    }

    /// An op on an array, within its domain.
    pub(super) fn array_op(&mut self, op: Op, args: &[Term]) -> Term {
        if op == Op::ArrayLen { self.terms.boxed(self.array_length(args[0])) } else { self.opaque(op, None, args) }
    }

    fn on_arrays(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        (op != Op::ArrayNew).then(|| {
            self.require(self.array_domain(op, args));
            self.array_op(op, args)
        })
    }

    /// The next line with its end, or the empty string.
    pub(super) fn read_whole_line(&mut self) -> Term {
        let (terms, cursor) = (self.terms, self.flow.cursor);
        let label = Label::new(format!("whole line of {}", self.dialect.strings.name()), Sort::Text);
        self.read_line();
        terms.boxed(terms.apply(label, &[cursor]))
    }

    fn input_or_output(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        Some(match op {
            Op::ReadLine => self.read_whole_line(),
            Op::ReadNatural => {
                let (at_end, line) = self.read_line();
                let (is_natural, value) = self.parse_integer("natural", Range::NATURAL, line);
                self.fail_if(terms.and(terms.not(at_end), terms.not(is_natural)));
                terms.ite(at_end, args[0], terms.boxed(value))
            }
            Op::Write => {
                let text = self.operand(Sort::Text, args[0]);
                self.write(text)
            }
            Op::WriteError => {
                let text = self.operand(Sort::Text, args[0]);
                self.flow.output = terms.event("write error", self.flow.output, &[text]);
                Term::NULL
            }
            Op::PrintInt => {
                let number = self.operand(Sort::Int, args[0]);
                if self.dialect.stays_exact {
                    self.require(terms.not_negative(number));
                }
                self.write(terms.concat(&[terms.digits(number), terms.text("\n")]))
            }
            _ => return None,
        })
    }
}
