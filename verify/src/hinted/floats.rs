//! `box-floats`: an f64 is a *box*, a record of the tag of f64 and the number, except between two f64 ops.
//!
//! # The relation
//!
//! A value that is certainly an f64, because it is such a constant or the result of an op that gives nothing else, has
//! a *bare* image. Every other image, and whatever is in a variable or an array or is passed, returned or thrown, is
//! the old value itself if that is no f64, and else a box of it.
//!
//! # Why it holds
//!
//! - An f64 op takes a bare image as it is. Of any other it first reads the box. That read is defined if the op was.
//! - Every other op, and every edge, takes a bare image in a box that was made from it. The image dominates the box
//!   and the box its use, so the box holds the image's latest value.
//! - Those ops pass a box on, or cannot tell it from its number. `kind` gives the same tag, `is.word` is false of
//!   both, and so is `same` of an old array and either. The rest are not defined on an f64, so nothing changes a box or
//!   sees its identity. None of the three gets a bare image, so the module may say that it boxes f64s.
//! - A variable that started as an f64 gets a box of that before its owner does anything else.

use irtool_ir::{Constant, Family, Function, Imm, Kinds, Op, Tag, Value};

use super::walk::{self, Operand, Representation, Step, Walk, require};
use super::{Open, Pair};

/// Where a box holds its number.
const NUMBER_SLOT: usize = 1;

struct Boxes;

fn is_box(func: &Function, value: Value) -> bool {
    func[value].op() == Op::RecordNew && func[value].number() == Tag::F64 && func.args(value).len() == 1
}

fn is_bare(new: &Function, image: &Operand) -> bool {
    match image {
        Operand::Constant(constant) => matches!(constant, Constant::F64(_)),
        Operand::Value(value) => new[*value].op().info().result == Kinds::F64,
    }
}

impl Representation for Boxes {
    fn is_inert(&self, new: &Function, inst: Value) -> bool {
        is_box(new, inst)
    }

    fn holds(&self, new: &Function, found: Value, expected: &Operand) -> bool {
        if is_bare(new, expected) {
            is_box(new, found) && Operand::of(new, new.args(found)[0]) == *expected
        } else {
            Operand::of(new, found) == *expected
        }
    }
}

pub(super) fn check(pair: Pair<'_>) -> Result<(), Open> {
    pair.have_same_header_but_box(Kinds::F64)?;
    pair.are_core()?;
    let mut deferred = pair.keep_variables_but(|initial| matches!(initial, Constant::F64(_)))?;
    walk::functions(pair.before, pair.after, &Boxes, |id, walk| {
        walk.pair_parameters(0)?;
        walk.prologue(|walk| walk.initialise(&mut deferred[id]))?;
        require(deferred[id].is_empty(), "a variable has lost its initial value")?;
        while let Some(inst) = walk.next_instruction()? {
            match walk.old[inst].op() {
                op if op.family() == Family::F64 => float_op(walk, inst)?,
                // It gives its operand at the end of the input, and takes no record.
                Op::ReadNatural => return Err("`io.read_natural` might be given a box".into()),
                _ => walk.keep(inst)?,
            }
        }
        Ok(())
    })
}

fn float_op(walk: &mut Walk<'_>, inst: Value) -> Step {
    let mut numbers = walk.operands(inst)?;
    for image in &mut numbers {
        if !is_bare(walk.new, image) {
            let read = walk.expect(Op::ArrayGet, Imm::None, &[image.clone(), Operand::index(NUMBER_SLOT)])?;
            *image = Operand::Value(read);
        }
    }
    let image = walk.take(walk.old[inst].op())?;
    let found = walk.new.args(image).iter().map(|&arg| Operand::of(walk.new, arg));
    require(found.eq(numbers), "an f64 op has other operands")?;
    walk.define(inst, image);
    Ok(())
}
