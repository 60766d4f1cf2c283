//! The instruction set, listed once for the reader, the writer and the reference page.

use crate::python::Name;

/// One row of the instruction set.
#[derive(Clone, Copy, Debug)]
pub struct InstructionInfo {
    /// The word that starts it.
    pub mnemonic: &'static str,
    /// How its operand is written.
    pub operand: &'static str,
    /// The top of the stack before and after it, the top item last.
    pub stack: &'static str,
    /// What it does.
    pub meaning: &'static str,
}

/// What follows a mnemonic, with the way to make the instruction from it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Bare(Op),
    Name(fn(Name) -> Op),
    Number(fn(u32) -> Op),
    Constant(fn(u32) -> Op),
    Function(fn(u32) -> Op),
    Cases(fn(u32) -> Op),
}

/// The operand of one instruction.
pub(super) enum Operand {
    Bare,
    Name(Name),
    Number(u32),
    Constant(u32),
    Function(u32),
    Cases(u32),
}

macro_rules! instructions {
    ($($variant:ident $(($field:ident: $type:ty))? $form:ident $mnemonic:literal $operand:literal $stack:literal $meaning:literal;)*) => {
        /// An instruction and its operand. The number in `Const`, `Defun` and `Switch` is an index into
        /// [`Program::constants`](super::Program::constants), [`Program::functions`](super::Program::functions) and
        /// [`Function::switches`](super::Function::switches).
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Op {
            $(#[doc = $meaning] $variant $(($type))?,)*
        }

        /// Every instruction.
        pub const INSTRUCTIONS: &[InstructionInfo] = &[$(InstructionInfo {
            mnemonic: $mnemonic,
            operand: $operand,
            stack: $stack,
            meaning: $meaning,
        },)*];

        pub(super) fn form_of(mnemonic: &str) -> Option<Form> {
            match mnemonic {
                $($mnemonic => Some(Form::$form(Op::$variant)),)*
                _ => None,
            }
        }

        impl Op {
            /// The word that starts it.
            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Op::$variant { .. } => $mnemonic,)*
                }
            }

            pub(super) fn operand(self) -> Operand {
                match self {
                    $(Op::$variant $(($field))? => Operand::$form $(($field))?,)*
                }
            }
        }
    };
}

instructions! {
    Load(x: Name)       Name     "load"        "x"       "→ v"             "Pushes a local variable.";
    Store(x: Name)      Name     "store"       "x"       "v →"             "Sets a local variable.";
    Deref(x: Name)      Name     "deref"       "x"       "→ v"             "Pushes the contents of a cell.";
    SetDeref(x: Name)   Name     "deref!"      "x"       "v →"             "Sets the contents of a cell.";
    Const(k: u32)       Constant "const"       "#e#"     "→ v"             "Pushes the value that a Python expression had when the program started.";
    Print               Bare     "print"       ""        "v →"             "Writes the `repr` of a value and a newline, or nothing for `None`.";
    Pop                 Bare     "pop"         ""        "v →"             "Drops a value.";
    Prj                 Bare     "prj"         ""        "c k → v"         "Reads `c[k]`.";
    SetPrj              Bare     "prj!"        ""        "v c k →"         "Sets `c[k]` to `v`.";
    Indir               Bare     "indir"       ""        "a →"             "Jumps to an address that `blockaddr` made in this function.";
    Rot(n: u32)         Number   "rot"         "n"       "a b c → c a b"   "Moves the top value below the next one (`rot 2`) or two (`rot 3`).";
    Dup(n: u32)         Number   "dup"         "n"       "v → v v…"        "Pushes `n` more copies of the top value.";
    Goto(l: Name)       Name     "goto"        "l"       "→"               "Jumps to a label.";
    GotoIf(l: Name)     Name     "goto-if"     "l"       "v →"             "Jumps if the value is true.";
    GotoIfNot(l: Name)  Name     "goto-if-not" "l"       "v →"             "Jumps if the value is false.";
    Label(l: Name)      Name     "label"       "l"       "→"               "Names the place of the next instruction.";
    BlockAddr(l: Name)  Name     "blockaddr"   "l"       "→ a"             "Pushes the address of a label, an integer that is never 0.";
    Call(n: u32)        Number   "call"        "n"       "f v… → r"        "Calls `f` with `n` arguments.";
    List(n: u32)        Number   "list"        "n"       "v… → list"       "Makes a list of `n` values.";
    Tuple(n: u32)       Number   "tuple"       "n"       "v… → tuple"      "Makes a tuple of `n` values.";
    Return              Bare     "return"      ""        "v →"             "Leaves the function with a value.";
    Line(n: u32)        Number   "line"        "n"       "→"               "Records a line number for what follows.";
    Defun(f: u32)       Function "defun"       "… { … }" "→ f"             "Makes a function that shares the cells in its `free` attribute.";
    Switch(s: u32)      Cases    "switch"      "n => l"  "v →"             "Jumps to the case whose key equals the value, else to `_`, else raises `KeyError`.";
}
