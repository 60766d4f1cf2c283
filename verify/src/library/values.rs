//! The target's own ops, on values as the library holds them.
//!
//! An integer is one term, however it is held. On a target that has only words, the term stands for the canonical form:
//! a word if it fits one, and else a record of a sign and three or more limbs with no zero on top. Reading a field
//! gives that part of the canonical form. Making such a record requires it to be canonical, and gives the integer that
//! it denotes. Its limbs may never be changed, so it goes on denoting that.
//!
//! The one other thing that an integer can be is the sum or difference of two words, which the machine holds even if it
//! is no word. It may be compared, and any other use requires it to be a word.
//!
//! A string is one term too. Where the target's strings are not the program's, its own ops are followed only on ASCII,
//! which is the same in every model.

use irtool_ir::{Family, Kinds, Op, StringModel, Tag};
use num_traits::ToPrimitive;

use super::Meaning;
use super::lemmas::limb;
use super::run::{Ending, Run, Runner, Step};
use crate::term::{FloatOp, Head, IntOp, Range, Role, Sort, Term, two_to};

/// Where the record of a big integer has its fields.
const SIGN_SLOT: usize = 1;
const LIMBS_SLOT: usize = 2;
/// Where the record of a Python error has its kind.
const KIND_SLOT: usize = 1;

/// An integer of fewer limbs is a word.
const FEWEST_LIMBS: u32 = 3;
/// A longer integer is not taken apart.
const MOST_LIMBS: u32 = 10;
/// JavaScript takes the count of a shift modulo this.
const SHIFT_COUNTS: u32 = 32;

#[derive(Clone, Copy)]
pub(super) enum Held {
    Value(Term),
    /// The integer that `word.add` or `word.sub` gave, on a target that has only words.
    Sum(Term),
    /// An index into the heap.
    Array(usize),
}

/// An array or a record that the function made or was given.
#[derive(Clone)]
pub(super) struct Array {
    items: Vec<Held>,
    is_record: bool,
    /// Whether it is the limbs of an integer.
    is_frozen: bool,
}

impl Run {
    pub fn new_array(&mut self, items: Vec<Held>) -> Held {
        self.allocate(Array { items, is_record: false, is_frozen: false })
    }

    fn allocate(&mut self, array: Array) -> Held {
        self.heap.push(array);
        Held::Array(self.heap.len() - 1)
    }
}

fn unfollowed<T>(what: &str) -> Step<T> {
    Err(Ending::Unfollowed(what.into()))
}

impl Runner<'_> {
    fn integer(&self, value: impl Into<num_bigint::BigInt>) -> Held {
        Held::Value(self.terms.boxed(self.terms.int(value)))
    }

    fn is_word(&self, integer: Term) -> Term {
        let most = self.linked.context.sizes.word_max();
        self.terms.is_in(integer, &Range::between(-most, most))
    }

    /// The value that is held, which must be in canonical form.
    pub fn value(&mut self, run: &mut Run, held: Held) -> Step<Term> {
        match held {
            Held::Value(value) => Ok(value),
            Held::Sum(sum) => {
                self.require(run, self.is_word(sum), "takes a sum for a word when it is none");
                Ok(self.terms.boxed(sum))
            }
            Held::Array(_) => unfollowed("an array or a record as an operand or a result"),
        }
    }

    pub fn values(&mut self, run: &mut Run, held: &[Held]) -> Step<Vec<Term>> {
        held.iter().map(|&it| self.value(run, it)).collect()
    }

    pub fn payload(&mut self, run: &mut Run, sort: Sort, held: Held) -> Step<Term> {
        let value = self.value(run, held)?;
        self.require(run, self.terms.is(sort.kinds(), value), "uses a value of the wrong kind");
        Ok(self.terms.unboxed(sort, value))
    }

    /// Runs an op of the target that has no immediate.
    pub fn core_op(&mut self, run: &mut Run, op: Op, operands: &[Held]) -> Step<Held> {
        let family = op.family();
        let configuration = self.linked.configuration;
        match (op, operands) {
            (Op::ArrayNew, _) => return Ok(run.new_array(operands.to_vec())),
            (Op::ArrayGet, &[Held::Value(big), slot]) => return self.field_of_integer(run, big, slot),
            (Op::Throw, &[Held::Array(error)]) => return self.throw(run, error),
            (Op::Kind, &[Held::Array(record)]) if run.heap[record].is_record => return Ok(run.heap[record].items[0]),
            (_, &[Held::Array(array), ..]) if family == Family::Array => {
                return self.on_array(run, op, array, &operands[1..]);
            }
            _ if family == Family::Word => return self.on_words(run, op, operands),
            _ => {}
        }
        let operands = self.values(run, operands)?;
        let are_ascii = || operands.iter().all(|&it| self.is_ascii(self.terms.unboxed(Sort::Text, it)));
        let is_modelled = match family {
            _ if op == Op::IsNarrow && are_ascii() => return Ok(Held::Value(self.terms.boxed(Term::TRUE))),
            Family::Int => configuration.has_big_ints,
            Family::Str | Family::Io if !configuration.lacks(op) => true,
            _ if op == Op::StrFromUnit => self.terms.range(operands[0]).is_within(&Range::between(0, 0x7F)),
            Family::Str => are_ascii(),
            // Bytes of an unfinished character may be waiting to be written first.
            _ if op == Op::Write => configuration.source_strings != StringModel::Bytes && are_ascii(),
            Family::Io => op == Op::WriteError && are_ascii(),
            Family::F64 => op != Op::F64ToInt || configuration.has_big_ints,
            _ => matches!(op, Op::Kind | Op::IsWord | Op::Not | Op::Exit),
        };
        if !is_modelled {
            return unfollowed(&format!("`{op}`"));
        }
        self.perform(run, Meaning::Op(op), &operands).map(Held::Value)
    }

    fn is_ascii(&self, text: Term) -> bool {
        let node = self.terms.node(text);
        match &node.head {
            Head::Text(constant) => constant.as_ascii().is_some(),
            Head::Concat => node.args.iter().all(|&piece| self.is_ascii(piece)),
            _ => node.role() == Role::Digits || self.ascii.contains(&text),
        }
    }

    fn on_words(&mut self, run: &mut Run, op: Op, operands: &[Held]) -> Step<Held> {
        let terms = self.terms;
        let has_only_words = !self.linked.configuration.has_big_ints;
        let mut integers = Vec::new();
        for &operand in operands {
            let integer = match operand {
                // The op's own domain says whether it takes a sum that is no word.
                Held::Sum(sum) => sum,
                _ => self.payload(run, Sort::Int, operand)?,
            };
            if has_only_words && !matches!(operand, Held::Sum(_)) {
                self.require(run, self.is_word(integer), "gives a big integer to an op on words");
            }
            integers.push(terms.boxed(integer));
        }
        let result = self.perform(run, Meaning::Op(op), &integers)?;
        let integer = terms.unboxed(Sort::Int, result);
        Ok(match op {
            Op::WordAdd | Op::WordSub if has_only_words => Held::Sum(integer),
            // With a known count, a shift is a product with a constant, which the solver does well.
            Op::WordMod if self.is_shift_count(integer) => {
                let count = (1..SHIFT_COUNTS).find(|&count| self.decide(run, terms.same(integer, terms.int(count))));
                self.integer(count.unwrap_or(0))
            }
            Op::WordMod => {
                // This always holds. The remainder's term is simplified apart from the quotient's, and the solver is
                // slow to find out that a limb and its carry add up.
                let [a, b] = [0, 1].map(|index| terms.unboxed(Sort::Int, integers[index]));
                let multiple = terms.mul(b, terms.integer(IntOp::Div, a, b));
                run.flow.assume(terms, terms.same(a, terms.add(multiple, integer)));
                Held::Value(result)
            }
            _ => Held::Value(result),
        })
    }

    /// Whether an integer is the low bits of a double that JavaScript takes for the count of a shift.
    fn is_shift_count(&self, integer: Term) -> bool {
        let terms = self.terms;
        let node = terms.node(integer);
        node.head == Head::Integer(IntOp::Mod)
            && node.args[1] == terms.int(SHIFT_COUNTS)
            && terms.node(node.args[0]).head == Head::Floating(FloatOp::ToI32)
    }

    /// An index or a length, which must be the same on the whole path.
    fn position(&mut self, run: &mut Run, held: Held, end: usize) -> Step<usize> {
        let integer = self.payload(run, Sort::Int, held)?;
        let Some(position) = self.terms.as_int(integer) else { return unfollowed("an index that is not known") };
        position.to_usize().filter(|&position| position < end).ok_or(Ending::Wrong("goes outside an array"))
    }

    fn on_array(&mut self, run: &mut Run, op: Op, array: usize, rest: &[Held]) -> Step<Held> {
        let length = run.heap[array].items.len();
        match (op, rest) {
            (Op::ArrayLen, _) => return Ok(self.integer(length)),
            (Op::ArrayGet, &[index]) => {
                let index = self.position(run, index, length)?;
                return Ok(run.heap[array].items[index]);
            }
            _ if run.heap[array].is_frozen => return Err(Ending::Wrong("changes the limbs of an integer")),
            (Op::ArraySet, &[index, item]) => {
                let index = self.position(run, index, length)?;
                run.heap[array].items[index] = item;
            }
            (Op::ArrayPush, &[item]) => run.heap[array].items.push(item),
            (Op::ArrayTruncate, &[kept]) => {
                let kept = self.position(run, kept, length + 1)?;
                run.heap[array].items.truncate(kept);
            }
            _ => return unfollowed(&format!("`{op}`")),
        }
        Ok(Held::Value(Term::NULL))
    }

    fn throw(&mut self, run: &mut Run, error: usize) -> Step<Held> {
        let Array { items, is_record: true, .. } = run.heap[error].clone() else { return unfollowed("a thrown array") };
        let tag = self.payload(run, Sort::Int, items[0])?;
        match items.get(KIND_SLOT) {
            Some(&kind) if Some(tag) == self.linked.error_tag.map(|tag| self.terms.int(tag)) => {
                Err(Ending::Throws(self.payload(run, Sort::Text, kind)?))
            }
            _ => unfollowed("a thrown object"),
        }
    }

    pub fn new_record(&mut self, run: &mut Run, tag: u32, fields: &[Held]) -> Step<Held> {
        match *fields {
            [sign, Held::Array(limbs)] if tag == Tag::INT && !self.linked.configuration.has_big_ints => {
                self.new_integer(run, sign, limbs)
            }
            _ if tag < Tag::FIRST_RECORD => unfollowed("a record that poses as a primitive"),
            _ => {
                let items = [&[self.integer(tag)], fields].concat();
                Ok(run.allocate(Array { items, is_record: true, is_frozen: false }))
            }
        }
    }

    fn new_integer(&mut self, run: &mut Run, sign: Held, limbs: usize) -> Step<Held> {
        const NOT_CANONICAL: &str = "makes a big integer that is not in canonical form";
        let terms = self.terms;
        let sign = self.payload(run, Sort::Bool, sign)?;
        let is_negative = self.decide(run, sign);
        let items = run.heap[limbs].items.clone();
        if items.len() < FEWEST_LIMBS as usize {
            return Err(Ending::Wrong(NOT_CANONICAL));
        }
        let base = two_to(self.linked.configuration.limb_bits());
        let mut size = terms.int(0);
        for (index, &item) in items.iter().rev().enumerate() {
            let limb = self.payload(run, Sort::Int, item)?;
            let least = if index == 0 { 1 } else { 0 };
            self.require(run, terms.is_in(limb, &Range::between(least, &base - 1)), NOT_CANONICAL);
            size = terms.add(terms.mul(size, terms.int(base.clone())), limb);
        }
        run.heap[limbs].is_frozen = true;
        Ok(Held::Value(terms.boxed(if is_negative { terms.neg(size) } else { size })))
    }

    fn field_of_integer(&mut self, run: &mut Run, big: Term, slot: Held) -> Step<Held> {
        let terms = self.terms;
        if terms.kinds(big) != Kinds::INT || self.linked.configuration.has_big_ints {
            return unfollowed("a field of an operand");
        }
        let integer = terms.unboxed(Sort::Int, big);
        self.require(run, terms.not(self.is_word(integer)), "reads a field of a word");
        let is_negative = self.decide(run, terms.lt(integer, terms.int(0)));
        match self.position(run, slot, LIMBS_SLOT + 1)? {
            SIGN_SLOT => Ok(Held::Value(terms.boxed(terms.bool(is_negative)))),
            LIMBS_SLOT => self.limbs(run, if is_negative { terms.neg(integer) } else { integer }),
            _ => Ok(self.integer(Tag::INT)),
        }
    }

    /// The limbs of a magnitude that is no word.
    fn limbs(&mut self, run: &mut Run, size: Term) -> Step<Held> {
        let terms = self.terms;
        let bits = self.linked.configuration.limb_bits();
        let weight = |index: u32| terms.int(two_to(bits * index));
        let count = (FEWEST_LIMBS..=MOST_LIMBS).find(|&count| self.decide(run, terms.lt(size, weight(count))));
        let Some(count) = count else { return unfollowed("the limbs of an integer of any length") };
        let items = (0..count).map(|index| Held::Value(terms.boxed(limb(terms, bits, size, index)))).collect();
        Ok(run.allocate(Array { items, is_record: false, is_frozen: true }))
    }
}
