//! Shsc's ops as core ops. Words are `i64`s, arrays and records are lists, and `undefined` is the `chr` 0.

use irtool_ir::{Constant, Kinds, Op, Tag, Text};

use crate::characters::CHR_ID;
use crate::meaning::Path;
use crate::term::{ArrayTags, Head, Label, Range, Sort, Term, Type};

/// The id that `type` gives for a list. Those of the other types, but for [`CHR_ID`], are their tags.
const LIST_ID: u32 = 6;

/// A `chr` other than the one for `undefined`. It is no core value, so it has a kind on which no core op is defined.
const BYTE: &str = "chr";
const BYTE_KINDS: Kinds = Kinds::REFERENCE;

/// The kinds that have an identity.
const REFERENCES: Kinds = Kinds::OBJECT.or(Kinds::FUNC);

/// The core ops that an op is, by the kinds of its first operand.
fn core_ops(op: Op) -> &'static [(Kinds, Op)] {
    match op {
        Op::ShscAdd => &[(Kinds::INT, Op::WordAdd), (Kinds::F64, Op::F64Add), (Kinds::STR, Op::StrConcat)],
        Op::ShscSub => &[(Kinds::INT, Op::WordSub), (Kinds::F64, Op::F64Sub)],
        Op::ShscMul => &[(Kinds::INT, Op::WordMul), (Kinds::F64, Op::F64Mul)],
        Op::ShscDiv => &[(Kinds::INT, Op::WordDiv), (Kinds::F64, Op::F64Div)],
        Op::ShscMod => &[(Kinds::INT, Op::WordMod)],
        Op::ShscBand => &[(Kinds::INT, Op::WordAnd)],
        Op::ShscBor => &[(Kinds::INT, Op::WordOr)],
        Op::ShscXor => &[(Kinds::INT, Op::WordXor)],
        Op::ShscLsh => &[(Kinds::INT, Op::WordShl)],
        Op::ShscAsr => &[(Kinds::INT, Op::WordShr)],
        Op::ShscEq => &[(Kinds::INT, Op::WordEq), (Kinds::F64, Op::F64Eq), (Kinds::STR, Op::StrEq)],
        Op::ShscLt => &[(Kinds::INT, Op::WordLt), (Kinds::F64, Op::F64Lt), (Kinds::STR, Op::StrLt)],
        Op::ShscLe => &[(Kinds::INT, Op::WordLe), (Kinds::F64, Op::F64Le)],
        Op::ShscNeg => &[(Kinds::F64, Op::F64Neg)],
        Op::ShscFmod => &[(Kinds::F64, Op::F64Rem)],
        Op::ShscFloor => &[(Kinds::F64, Op::F64Floor)],
        Op::ShscSqrt => &[(Kinds::F64, Op::F64Sqrt)],
        Op::ShscPow => &[(Kinds::F64, Op::F64Pow)],
        Op::ShscSin => &[(Kinds::F64, Op::F64Sin)],
        Op::ShscCos => &[(Kinds::F64, Op::F64Cos)],
        Op::ShscTan => &[(Kinds::F64, Op::F64Tan)],
        Op::ShscExp => &[(Kinds::F64, Op::F64Exp)],
        Op::ShscLog => &[(Kinds::F64, Op::F64Log)],
        Op::ShscAtan2 => &[(Kinds::F64, Op::F64Atan2)],
        Op::ShscToStr => &[(Kinds::INT, Op::WordToStr)],
        Op::ShscLen => &[(Kinds::STR, Op::StrLen), (Kinds::OBJECT, Op::ArrayLen)],
        Op::ShscStrGet => &[(Kinds::STR, Op::StrUnit)],
        Op::ShscListGet => &[(Kinds::OBJECT, Op::ArrayGet)],
        Op::ShscListSame => &[(REFERENCES, Op::Same)],
        Op::ShscPrint => &[(Kinds::STR, Op::Write)],
        Op::ShscEprint => &[(Kinds::STR, Op::WriteError)],
        Op::ShscExit => &[(Kinds::INT, Op::Exit)],
        _ => &[],
    }
}

impl Path<'_> {
    pub(super) fn shsc_as_core(&mut self, op: Op, imm: Option<&Constant>, args: &[Term]) -> Option<Term> {
        let terms = self.terms;
        let integer = |value: i64| terms.boxed(terms.int(value));
        let kinds = args.first().map_or(Kinds::NONE, |&first| self.flow.kinds(terms, first));
        Some(match (op, args) {
            (Op::ShscChr, _) if imm?.as_i64()? == 0 => Term::UNDEFINED,
            (Op::ShscChr, _) => self.byte(terms.int(imm?.as_i64()?)),
            (Op::ShscList, _) => self.apply(Op::ArrayNew, None, args),
            (Op::ShscReadLine, _) => self.apply(Op::ReadLine, None, args),
            (Op::ShscType, &[value]) if !kinds.overlaps(BYTE_KINDS) => {
                terms.boxed(terms.tag(value, ArrayTags::only(LIST_ID)))
            }
            // The branches test a bool or a word against 0.
            (Op::ShscNot, _) if kinds.within(Kinds::BOOL) => self.apply(Op::Not, None, args),
            (Op::ShscNot, &[word]) => self.apply(Op::WordEq, None, &[word, integer(0)]),
            (Op::ShscGt, &[truth, zero]) if kinds.within(Kinds::BOOL) && zero == integer(0) => truth,
            (Op::ShscGt, &[a, b]) => self.apply(Op::WordLt, None, &[b, a]),
            (Op::ShscCast, &[value, id]) => match u32::try_from(terms.as_constant(id)?.as_i64()?).ok()? {
                Tag::F64 => self.apply(Op::WordToF64, None, &[value]),
                Tag::INT => self.apply(Op::F64ToWord, None, &[value]),
                CHR_ID => {
                    let unit = self.operand(Sort::Int, value);
                    self.require(terms.is_in(unit, &Range::between(0, u8::MAX)));
                    self.byte(unit)
                }
                _ => return None,
            },
            (Op::ShscToStr, &[value]) if let Some(unit) = self.unit_of(value) => terms.boxed(terms.character(unit)),
            (Op::ShscStrSubstr, &[text, start, count]) => {
                let end = terms.add(self.operand(Sort::Int, start), self.operand(Sort::Int, count));
                self.apply(Op::StrSlice, None, &[text, start, terms.boxed(end)])
            }
            (Op::ShscListSet | Op::ShscListAppend, &[list, ..]) => {
                self.apply(if op == Op::ShscListSet { Op::ArraySet } else { Op::ArrayPush }, None, args);
                list
            }
            // A run of items stops at the end of the list.
            (Op::ShscListErase, &[list, start, count]) if count == integer(i64::MAX) => {
                self.apply(Op::ArrayTruncate, None, &[list, start]);
                list
            }
            // A constant with a NUL is joined from its bytes.
            (Op::ShscListJoin, &[list, separator]) if separator == terms.constant(&"".into()) => {
                let bytes = self.known_items(list)?.into_iter();
                let units = bytes.map(|byte| u32::try_from(terms.as_int(self.unit_of(byte)?)?).ok());
                terms.boxed(terms.text(Text::from_units(units.collect::<Option<Vec<u32>>>()?)))
            }
            _ => self.by_kinds(core_ops(op), args)?,
        })
    }

    fn byte(&self, unit: Term) -> Term {
        self.terms.apply(Label::new(BYTE, Sort::Value).with_type(Type::of(BYTE_KINDS)), &[unit])
    }

    /// The number of a `chr`.
    fn unit_of(&self, value: Term) -> Option<Term> {
        let node = self.terms.node(value);
        match &node.head {
            Head::Undefined => Some(self.terms.int(0)),
            Head::Apply(label) if label.name == BYTE => Some(node.args[0]),
            _ => None,
        }
    }
}
