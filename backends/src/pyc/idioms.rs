//! The operations whose instructions differ between versions: operators, jumps, loops, calls and functions.

use std::rc::Rc;

use irtool_formats::pyasm::code::{Binary, Unary};
use irtool_formats::pyc::{Code, Label, NullPosition, Object, Opcode, Version};

use irtool_formats::python::LibraryName;

use super::emitter::{Access, Emitter, Variable};

/// The arithmetic operators in the order of `BINARY_OP`'s argument, with the opcodes that it replaced.
const ARITHMETIC: [(Binary, Opcode, Opcode); 13] = [
    (Binary::Add, Opcode::BinaryAdd, Opcode::InplaceAdd),
    (Binary::And, Opcode::BinaryAnd, Opcode::InplaceAnd),
    (Binary::FloorDiv, Opcode::BinaryFloorDivide, Opcode::InplaceFloorDivide),
    (Binary::Shl, Opcode::BinaryLshift, Opcode::InplaceLshift),
    (Binary::MatMul, Opcode::BinaryMatrixMultiply, Opcode::InplaceMatrixMultiply),
    (Binary::Mul, Opcode::BinaryMultiply, Opcode::InplaceMultiply),
    (Binary::Mod, Opcode::BinaryModulo, Opcode::InplaceModulo),
    (Binary::Or, Opcode::BinaryOr, Opcode::InplaceOr),
    (Binary::Pow, Opcode::BinaryPower, Opcode::InplacePower),
    (Binary::Shr, Opcode::BinaryRshift, Opcode::InplaceRshift),
    (Binary::Sub, Opcode::BinarySubtract, Opcode::InplaceSubtract),
    (Binary::TrueDiv, Opcode::BinaryTrueDivide, Opcode::InplaceTrueDivide),
    (Binary::Xor, Opcode::BinaryXor, Opcode::InplaceXor),
];

/// The comparisons in the order of `COMPARE_OP`'s argument, with when each holds: 1 unordered, 2 less, 4 greater, 8 equal.
const COMPARISONS: [(Binary, usize); 6] =
    [(Binary::Lt, 2), (Binary::Le, 10), (Binary::Eq, 8), (Binary::Ne, 7), (Binary::Gt, 4), (Binary::Ge, 12)];
/// Makes `COMPARE_OP` do the work of a `TO_BOOL` after it.
const GIVES_BOOL: u32 = 16;

const INTRINSIC_POSITIVE: usize = 5;
const INTRINSIC_IMPORT_STAR: usize = 2;

/// The most arguments of a plain call. Some specialised calls step over the next instruction as if it had no prefix.
pub(super) const MOST_ARGUMENTS: usize = 255;

/// What a new function is given besides its closure. The caller pushes these, in this order.
#[derive(Clone, Copy, Default)]
pub(super) struct Extras {
    /// A tuple.
    pub defaults: bool,
    /// A dictionary.
    pub keyword_defaults: bool,
}

impl Emitter {
    pub fn pop(&mut self, count: u32) {
        (0..count).for_each(|_| self.op(Opcode::PopTop));
    }

    pub fn duplicate(&mut self) {
        if self.has(Opcode::Copy) { self.op_with(Opcode::Copy, 1) } else { self.op(Opcode::DupTop) }
    }

    /// Drops so many items from beneath the top one.
    pub fn drop_beneath(&mut self, count: usize) {
        if count > 0 {
            self.rotate(count + 1);
            self.pop(count as u32);
        }
    }

    /// Moves the top item beneath the next `count - 1`.
    pub fn rotate(&mut self, count: usize) {
        if self.has(Opcode::Swap) {
            (2..=count).rev().for_each(|depth| self.op_with(Opcode::Swap, depth));
        } else {
            self.op_with(Opcode::RotN, count);
        }
    }

    fn opcode_or_intrinsic(&mut self, opcode: Opcode, intrinsic: usize) {
        if self.has(opcode) { self.op(opcode) } else { self.op_with(Opcode::CallIntrinsic1, intrinsic) }
    }

    /// Makes the top item a bool, in a version whose tests take nothing else.
    fn prepare_test(&mut self) {
        if self.has(Opcode::ToBool) {
            match self.last() {
                Some((Opcode::CompareOp, argument)) => *argument |= GIVES_BOOL,
                Some((Opcode::IsOp | Opcode::ContainsOp | Opcode::UnaryNot | Opcode::CheckExcMatch, _)) => {}
                _ => self.op(Opcode::ToBool),
            }
        }
    }

    pub fn unary(&mut self, operator: Unary) {
        match operator {
            Unary::Negate => self.op(Opcode::UnaryNegative),
            Unary::Plus => self.opcode_or_intrinsic(Opcode::UnaryPositive, INTRINSIC_POSITIVE),
            Unary::Invert => self.op(Opcode::UnaryInvert),
            Unary::Not => {
                self.prepare_test();
                self.op(Opcode::UnaryNot);
            }
            Unary::Truth => (0..2).for_each(|_| self.unary(Unary::Not)),
        }
    }

    pub fn binary(&mut self, operator: Binary) {
        match operator {
            Binary::Is | Binary::IsNot => self.op_with(Opcode::IsOp, (operator == Binary::IsNot).into()),
            Binary::In | Binary::NotIn => self.op_with(Opcode::ContainsOp, (operator == Binary::NotIn).into()),
            _ if let Some(index) = COMPARISONS.iter().position(|row| row.0 == operator) => {
                let shift = self.traits().comparison_shift;
                self.op_with(Opcode::CompareOp, index << shift | if shift > 0 { COMPARISONS[index].1 } else { 0 });
            }
            _ => self.arithmetic(operator, false),
        }
    }

    pub fn arithmetic(&mut self, operator: Binary, is_in_place: bool) {
        let index = ARITHMETIC.iter().position(|row| row.0 == operator).expect("the operator is arithmetic");
        if self.has(Opcode::BinaryOp) {
            self.op_with(Opcode::BinaryOp, index + usize::from(is_in_place) * ARITHMETIC.len());
        } else {
            self.op(if is_in_place { ARITHMETIC[index].2 } else { ARITHMETIC[index].1 });
        }
    }

    pub fn get_item(&mut self) {
        if self.has(Opcode::BinarySubscr) {
            self.op(Opcode::BinarySubscr)
        } else {
            self.op_with(Opcode::BinaryOp, 2 * ARITHMETIC.len())
        }
    }

    /// Makes a tuple of the items that have just been unpacked. Those lie in reverse, so they are turned round.
    pub fn tuple_of_unpacked(&mut self, count: usize) {
        if count == 2 {
            self.rotate(2);
        } else {
            self.op_with(Opcode::BuildTuple, count);
            self.op_with(Opcode::UnpackSequence, count);
        }
        self.op_with(Opcode::BuildTuple, count);
    }

    /// Leaves what `MATCH_KEYS` or `MATCH_CLASS` has found as a tuple or `None`, and drops so many items beneath it.
    pub fn found_or_none(&mut self, beneath: usize) {
        // 3.10 says with a bool whether there is a tuple.
        if !self.traits().has_flat_frames {
            let is_found = self.label();
            self.jump_if(true, is_found);
            self.pop(1);
            self.constant(Object::None);
            self.place(is_found);
        }
        self.drop_beneath(beneath);
    }

    /// Places two labels, of which control falls into the first, and pushes whether it came to that one.
    pub fn bool_of_branch(&mut self, on_true: Label, on_false: Label) {
        let end = self.label();
        self.place(on_true);
        self.constant(Object::Bool(true));
        self.jump(end);
        self.place(on_false);
        self.constant(Object::Bool(false));
        self.place(end);
    }

    pub fn jump(&mut self, label: Label) {
        let backward = self.first_of([Opcode::JumpBackward, Opcode::JumpAbsolute]);
        self.op_to(if self.is_behind(label) { backward } else { Opcode::JumpForward }, label);
    }

    /// Pops a value, and jumps if its truth is the one given.
    pub fn jump_if(&mut self, truth: bool, label: Label) {
        if self.is_behind(label) && self.has(Opcode::JumpBackward) {
            let past = self.label();
            self.jump_if(!truth, past);
            self.jump(label);
            return self.place(past);
        }
        self.prepare_test();
        let opcodes = match truth {
            true => [Opcode::PopJumpIfTrue, Opcode::PopJumpForwardIfTrue],
            false => [Opcode::PopJumpIfFalse, Opcode::PopJumpForwardIfFalse],
        };
        self.op_to(self.first_of(opcodes), label);
    }

    /// Pops an iterator, and jumps by whether it has an item, which is kept for [`Emitter::push_item`].
    pub fn next_item(&mut self, found: Label, exhausted: Label) {
        let (item, end) = (self.temporary(".next"), self.label());
        self.op_to(Opcode::ForIter, end);
        self.store(item);
        self.pop(1);
        self.jump(found);
        self.place(end);
        if self.has(Opcode::EndFor) {
            self.op(Opcode::EndFor);
            // In 3.12 that has dropped the iterator too.
            if Opcode::EndFor.effects(self.version, 0).0 == -1 {
                self.op(self.first_of([Opcode::PopIter, Opcode::PopTop]));
            }
        }
        self.jump(exhausted);
    }

    pub fn push_item(&mut self) {
        let item = self.temporary(".next");
        self.load(item);
    }

    /// Comes before the callee is pushed.
    pub fn before_callee(&mut self) {
        if self.traits().null == NullPosition::Before {
            self.op(Opcode::PushNull);
        }
    }

    /// Comes between the callee and its arguments.
    pub fn after_callee(&mut self) {
        if self.traits().null == NullPosition::After {
            self.op(Opcode::PushNull);
        }
    }

    /// Pushes a global as a callee, with its null.
    pub fn global_callee(&mut self, name: &str) {
        let null = u32::from(self.traits().null != NullPosition::Absent);
        self.named(Opcode::LoadGlobal, name);
        self.last().into_iter().for_each(|(_, argument)| *argument |= null);
    }

    /// Calls with up to [`MOST_ARGUMENTS`] positional arguments.
    pub fn call(&mut self, count: usize) {
        self.op_if_any(Opcode::Precall, count);
        self.op_with(self.first_of([Opcode::Call, Opcode::CallFunction]), count);
    }

    /// Calls with a list of the positional arguments, and maybe a dictionary of the others.
    pub fn call_spread(&mut self, has_keywords: bool) {
        // From 3.14 on, a null stands for no dictionary.
        let has_slot = self.version >= Version::V3_14;
        if has_slot && !has_keywords {
            self.op(Opcode::PushNull);
        }
        self.op_with(Opcode::CallFunctionEx, (has_keywords && !has_slot).into());
    }

    /// Makes a function whose free variables are these, in the order in which its code declared them.
    pub fn make_function(&mut self, code: Rc<Code>, extras: Extras, closure: &[Variable]) {
        if !closure.is_empty() {
            closure.iter().for_each(|&variable| self.access(Access::Share, variable));
            self.op_with(Opcode::BuildTuple, closure.len());
        }
        let given = [extras.defaults, extras.keyword_defaults, false, !closure.is_empty()];
        let flags = (0..given.len()).filter(|&bit| given[bit]).map(|bit| 1 << bit);
        self.constant(Object::Code(code.clone()));
        if !self.traits().has_flat_frames {
            self.constant(code.qualified_name.as_str());
        }
        if self.has(Opcode::SetFunctionAttribute) {
            self.op(Opcode::MakeFunction);
            flags.rev().for_each(|flag| self.op_with(Opcode::SetFunctionAttribute, flag));
        } else {
            self.op_with(Opcode::MakeFunction, flags.sum());
        }
    }

    /// Pushes the module that starts a dotted name, after importing all of it.
    pub fn import(&mut self, name: &str) {
        self.constant(0);
        self.constant(Object::None);
        self.named(Opcode::ImportName, name);
    }

    /// Pushes an object of the library, whatever the globals are.
    pub fn import_object(&mut self, name: LibraryName) {
        let (module, rest) = name.split();
        self.import(module);
        for member in rest.split_terminator('.') {
            self.named(Opcode::LoadAttr, member);
        }
    }

    /// Pushes what `py.import` gives.
    pub fn import_part(&mut self, module: &str, part: &str) {
        let path = module.trim_start_matches('.');
        let members = match part {
            "" => return self.import(module),
            "." => {
                self.import(module);
                path.split('.').skip(1).collect()
            }
            _ => {
                self.constant(module.len() - path.len());
                self.constant(Object::Tuple(vec![part.into()]));
                self.named(Opcode::ImportName, path);
                vec![part]
            }
        };
        if part == "*" {
            self.opcode_or_intrinsic(Opcode::ImportStar, INTRINSIC_IMPORT_STAR);
            if self.has(Opcode::ImportStar) {
                self.constant(Object::None);
            }
            return;
        }
        for member in members {
            self.named(Opcode::ImportFrom, member);
            self.drop_beneath(1);
        }
    }

    /// Pushes the mapping that is the frame's locals.
    pub fn push_locals(&mut self) {
        self.before_callee();
        self.import("builtins");
        self.named(Opcode::LoadAttr, "locals");
        self.after_callee();
        self.call(0);
    }
}
