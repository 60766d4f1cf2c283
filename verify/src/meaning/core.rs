//! The core ops. Operands that an op is not defined on end the path as undefined.

use irtool_ir::{Constant, Evaluator, Family, Kinds, Op};

use super::{End, Path};
use crate::term::{FloatOp, IntOp, LONGEST, Label, Range, Shape, Sort, Term, Type};

impl Path<'_> {
    pub(super) fn core(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        if matches!(op, Op::Kind | Op::IsWord | Op::Same) && self.context.boxed_kinds != Kinds::NONE {
            self.require(terms.not(terms.is(self.context.boxed_kinds, args[0])));
        }
        let payload = match (op, args) {
            (Op::Throw, &[value]) => return Some(self.end(End::Throw(value))),
            (Op::Exit, &[status]) => {
                let number = self.operand(Sort::Int, status);
                self.require(terms.is_in(number, &Range::between(0, 255)));
                return Some(self.end(End::Halt(status)));
            }
            (Op::Kind, &[value]) => self.tag(value),
            (Op::IsWord, &[value]) => self.is_word(value),
            (Op::IsNarrow, &[value]) => {
                self.require(terms.is(Kinds::STR | Kinds::OBJECT, value));
                terms.is(Kinds::STR, value)
            }
            (Op::FuncArity, &[value]) => {
                self.require(terms.is(Kinds::FUNC, value));
                return None;
            }
            (Op::Same, &[a, _]) => {
                self.require(terms.is(Kinds::OBJECT | Kinds::FUNC, a));
                return None;
            }
            (Op::RecordNew, _) => return self.new_record(imm?, args),
            (Op::IntWrap, &[value, bits]) => self.wrapped_to(value, bits),
            (Op::Not, &[value]) => terms.not(self.operand(Sort::Bool, value)),
            (Op::BoolToInt, &[value]) => {
                self.require(terms.is(Kinds::BOOL | Kinds::INT, value));
                terms.integral(value)
            }
            _ => match op.family() {
                Family::Int | Family::Word => self.on_integers(op, args)?,
                Family::F64 => self.on_floats(op, args),
                Family::Str => self.on_strings(op, args)?,
                Family::Array => return Some(self.on_arrays(op, args)),
                Family::Io => return self.input_or_output(op, args),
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
        Range::between(-self.context.sizes.word_max(), self.context.sizes.word_max())
    }

    fn is_word(&mut self, value: Term) -> Term {
        let terms = self.terms;
        let fits = terms.is_in(terms.unboxed(Sort::Int, value), &self.words());
        // A machine of words only asks for the type. Its only other integer is a sum that has overflowed, and the report
        // names the assumption that no such sum comes here.
        if self.context.checks_backend {
            self.require(fits);
            return terms.is(Kinds::INT, value);
        }
        terms.and(terms.is(Kinds::INT, value), fits)
    }

    fn new_record(&mut self, tag: &Constant, fields: &[Term]) -> Option<Term> {
        // No target tells a record from an array.
        let shape =
            if self.context.checks_backend { Shape::Array } else { Shape::Record(tag.as_i64()?.try_into().ok()?) };
        Some(self.allocate(shape, &[&[self.terms.constant(tag)], fields].concat()))
    }

    fn tag(&mut self, value: Term) -> Term {
        let terms = self.terms;
        if let Some(Shape::Record(tag)) = self.shape(value) {
            return terms.int(tag);
        }
        if self.context.checks_backend {
            if let Some(&mut [tag, ..]) = self.fresh_items(value).map(Vec::as_mut_slice) {
                return self.operand(Sort::Int, tag);
            }
            self.require(self.has_tag(value));
        } else if self.context.is_core || self.shape(value) == Some(Shape::Array) {
            // The objects of a language all have tags.
            let is_record = self.is_record(value);
            self.require(terms.or(terms.not(terms.is(Kinds::OBJECT, value)), is_record));
        }
        terms.tag(value, self.context.record_tags)
    }

    /// Whether an object is a record, and no plain array.
    fn is_record(&mut self, object: Term) -> Term {
        match self.shape(object) {
            Some(shape) => self.terms.bool(matches!(shape, Shape::Record(_))),
            None => self.has_tag(object),
        }
    }

    fn wrapped_to(&mut self, value: Term, bits: Term) -> Term {
        let terms = self.terms;
        let value = self.operand(Sort::Int, value);
        let bits = self.operand(Sort::Int, bits);
        let widths = 1..=Evaluator::WIDEST_WRAP;
        self.require(terms.is_in(bits, &Range::between(*widths.start(), *widths.end())));
        match terms.as_int(bits).and_then(|bits| u32::try_from(bits).ok()).filter(|bits| widths.contains(bits)) {
            Some(bits) if self.flow.knows_to_be_in(terms, value, &Range::signed(bits)) => value,
            Some(bits) => terms.wrap(bits, value),
            None => {
                let half = terms.integer(IntOp::Shl, terms.int(1), terms.sub(bits, terms.int(1)));
                terms.sub(terms.integer(IntOp::Mod, terms.add(value, half), terms.add(half, half)), half)
            }
        }
    }

    fn on_integers(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let (a, b) = (self.operand(Sort::Int, args[0]), self.operand(Sort::Int, *args.last()?));
        let operation = match op {
            Op::IntDiv | Op::WordDiv => Some(IntOp::Div),
            Op::IntMod | Op::WordMod => Some(IntOp::Mod),
            Op::IntQuot => Some(IntOp::Quotient),
            Op::IntRem => Some(IntOp::Remainder),
            Op::IntAnd | Op::WordAnd => Some(IntOp::And),
            Op::IntOr | Op::WordOr => Some(IntOp::Or),
            Op::IntXor | Op::WordXor => Some(IntOp::Xor),
            Op::IntShl | Op::WordShl => Some(IntOp::Shl),
            Op::IntShr | Op::WordShr => Some(IntOp::Shr),
            _ => None,
        };
        let result = match op {
            _ if let Some(operation) = operation => terms.integer(operation, a, b),
            Op::IntAdd | Op::WordAdd => terms.add(a, b),
            Op::IntSub | Op::WordSub => terms.sub(a, b),
            Op::IntMul | Op::WordMul => terms.mul(a, b),
            Op::IntMonus => terms.max(terms.sub(a, b), terms.int(0)),
            Op::IntEq | Op::WordEq => terms.same(a, b),
            Op::IntLt | Op::WordLt => terms.lt(a, b),
            Op::IntLe | Op::WordLe => terms.le(a, b),
            Op::IntToStr | Op::WordToStr => terms.digits(a),
            Op::IntToF64 | Op::WordToF64 => terms.floating(FloatOp::FromInt, &[a]),
            _ => return None,
        };
        let (words, most) = (self.words(), self.context.sizes.bit_op_max());
        let (bits, counts) = (Range::between(0, most), Range::between(0, most.count_ones()));
        let from = |least: i64| Range::between(least, self.context.sizes.word_max());
        let domain = match op {
            Op::IntDiv | Op::IntMod | Op::IntQuot | Op::IntRem => {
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
        let is_of_result = |bound: &&(Term, Range)| bound.0 != a && bound.0 != b;
        let holds = |bound: &(Term, Range)| terms.is_in(bound.0, &bound.1);
        self.require(terms.all(domain.iter().filter(|bound| !is_of_result(bound)).map(holds)));
        match op {
            _ if let Some(operation) = operation => {
                self.flow.note_range(terms, result, [a, b], |a, b| operation.range(a, b))
            }
            Op::IntAdd | Op::WordAdd => self.flow.note_range(terms, result, [a, b], Range::add),
            Op::IntSub | Op::WordSub => self.flow.note_range(terms, result, [a, b], Range::subtract),
            Op::IntMul | Op::WordMul => self.flow.note_range(terms, result, [a, b], Range::multiply),
            _ => {}
        }
        self.require(terms.all(domain.iter().filter(is_of_result).map(holds)));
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
        self.terms.and(self.terms.le(self.terms.int(0), index), self.terms.lt(index, length))
    }

    pub(super) fn is_span(&self, start: Term, end: Term, length: Term) -> Term {
        let terms = self.terms;
        // The ranges follow from the rest, but not by interval arithmetic.
        let ranges = [start, end].map(|bound| terms.is_in(bound, &Range::between(0, LONGEST)));
        terms.all(ranges.into_iter().chain([terms.le(start, end), terms.le(end, length)]))
    }

    /// A function of strings and integers that only constants can be put through.
    pub(super) fn string_function(&self, op: Op, sort: Sort, args: &[Term]) -> Term {
        let terms = self.terms;
        let constants: Option<Vec<_>> = args.iter().map(|&arg| terms.as_constant(arg)).collect();
        match constants.and_then(|all| self.context.sizes.evaluate(op, &all.iter().collect::<Vec<_>>())) {
            Some(result) => terms.unboxed(sort, terms.constant(&result)),
            None => terms.apply(Label::new(op.name(), sort), args),
        }
    }

    fn on_strings(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        if op == Op::StrFromUnit {
            let unit = self.operand(Sort::Int, args[0]);
            self.require(terms.is_in(unit, &Range::between(0, self.context.strings.max_unit())));
            return Some(terms.character(unit));
        }
        let text = self.operand(Sort::Text, args[0]);
        Some(match op {
            Op::StrLen => self.fits_in_memory(terms.length(text)),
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

    fn on_arrays(&mut self, op: Op, args: &[Term]) -> Term {
        let terms = self.terms;
        if op == Op::ArrayNew {
            return self.allocate(Shape::Array, args);
        }
        let reads_tag = op == Op::ArrayGet && args[1] == terms.boxed(terms.int(0)) && self.context.checks_backend;
        let is_record = || terms.and(terms.is(Kinds::OBJECT, args[0]), self.has_tag(args[0]));
        if reads_tag && self.flow.decide(terms, is_record()) == Term::TRUE {
            return terms.boxed(self.tag(args[0]));
        }
        let domain = self.array_domain(op, args);
        self.require(domain);
        // `kind` does not read the heap, which is right because nothing may change a record's tag.
        if matches!(op, Op::ArraySet | Op::ArrayTruncate) && !self.context.checks_backend {
            let is_first = terms.same(terms.unboxed(Sort::Int, args[1]), terms.int(0));
            let is_record = self.is_record(args[0]);
            self.require(terms.not(terms.and(is_first, is_record)));
        }
        self.array_op(op, args, Type::of(Kinds::ANY))
    }

    /// The next line with its end, or the empty string.
    pub(super) fn read_whole_line(&mut self) -> Term {
        let (terms, cursor) = (self.terms, self.flow.cursor);
        let label = Label::new(format!("whole line of {}", self.context.strings.name()), Sort::Text);
        self.read_line();
        terms.boxed(terms.apply(label, &[cursor]))
    }

    fn read_number(&mut self, syntax: &str, range: Range, default: Term) -> Term {
        let terms = self.terms;
        let (at_end, line) = self.read_line();
        let (is_number, value) = self.parse_integer(syntax, range, line);
        self.fail_if(terms.and(terms.not(at_end), terms.not(is_number)));
        terms.ite(at_end, default, terms.boxed(value))
    }

    fn input_or_output(&mut self, op: Op, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        Some(match op {
            Op::ReadLine => self.read_whole_line(),
            Op::ReadNatural => self.read_number("natural", Range::NATURAL, args[0]),
            Op::ReadInteger => {
                self.require(terms.is(Kinds::INT, args[0]));
                self.read_number("signed decimal", Range::ALL, args[0])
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
                if self.context.stays_exact {
                    self.require(terms.not_negative(number));
                }
                self.write(terms.concat(&[terms.digits(number), terms.text("\n")]))
            }
            _ => return None,
        })
    }
}
