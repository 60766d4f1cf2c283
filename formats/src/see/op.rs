//! The instruction set, listed once for the reader, the writer and the reference page.

use super::{LiteralId, LocationId};

/// One row of the instruction set.
#[derive(Clone, Copy, Debug)]
pub struct InstructionInfo {
    /// The word that starts it.
    pub mnemonic: &'static str,
    /// How its operand is written, after a comma.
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
    Number(fn(u32) -> Op),
    /// A number that is left out when it is 0.
    Flags(fn(u32) -> Op),
    Label(fn(u32) -> Op),
    Function(fn(u32) -> Op),
    Literal(fn(LiteralId) -> Op),
    Location(fn(LocationId) -> Op),
}

/// The operand of one instruction.
pub(super) enum Operand {
    Bare,
    Number(u32),
    Flags(u32),
    Label(u32),
    Function(u32),
    Literal(LiteralId),
    Location(LocationId),
}

macro_rules! instructions {
    ($($variant:ident $(($field:ident: $type:ty))? $form:ident $mnemonic:literal $operand:literal $stack:literal $meaning:literal;)*) => {
        /// An instruction and its operand. A label is an index into [`Function::code`](super::Function::code), at
        /// most its length, and a function is an index into [`Program::functions`](super::Program::functions).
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
    Nop                    Bare     "NOP"         ""      "→"                "Does nothing.";
    Dup                    Bare     "DUP"         ""      "a → a a"          "Copies the top item.";
    Pop                    Bare     "POP"         ""      "a →"              "Drops the top item.";
    Exch                   Bare     "EXCH"        ""      "a b → b a"        "Swaps the top two items.";
    Roll3                  Bare     "ROLL3"       ""      "a b c → c a b"    "Moves the top item below the next two.";
    Literal(v: LiteralId)  Literal  "LITERAL"     "value" "→ val"            "Pushes a primitive value.";
    Func(f: u32)           Function "FUNC"        "id"    "→ obj"            "Makes a function object that keeps the current scope chain.";
    Loc(at: LocationId)    Location "LOC"         "\"file\":line" "→"        "Marks the start of a statement.";
    Throw                  Bare     "THROW"       ""      "val →"            "Throws a value.";
    SetC                   Bare     "SETC"        ""      "val →"            "Sets the C register, which is what the function returns.";
    GetC                   Bare     "GETC"        ""      "→ val"            "Pushes the C register.";
    This                   Bare     "THIS"        ""      "→ obj"            "Pushes `this`.";
    Object                 Bare     "OBJECT"      ""      "→ obj"            "Pushes the original `Object` constructor.";
    Array                  Bare     "ARRAY"       ""      "→ obj"            "Pushes the original `Array` constructor.";
    RegExp                 Bare     "REGEXP"      ""      "→ obj"            "Pushes the original `RegExp` constructor.";
    Ref                    Bare     "REF"         ""      "obj str → ref"    "Makes a reference to a property.";
    Lookup                 Bare     "LOOKUP"      ""      "str → ref"        "Makes a reference to a name in the nearest scope that has it.";
    VRef(n: u32)           Number   "VREF"        "n"     "→ ref"            "Makes a reference to the function's variable `n`, whatever WITH blocks are open.";
    GetValue               Bare     "GETVALUE"    ""      "ref → val"        "Reads through a reference. A value stays as it is.";
    PutValue(n: u32)       Flags    "PUTVALUE"    "[n]"   "ref val →"        "Writes through a reference. An `n` above 0 forces the write and sets the attributes: 1 ReadOnly, 2 DontEnum, 4 DontDelete.";
    Delete                 Bare     "DELETE"      ""      "any → bool"       "Deletes the property that a reference names. Gives true for a value.";
    TypeOf                 Bare     "TYPEOF"      ""      "any → str"        "`typeof`, which gives `undefined` for a name that no scope has.";
    Call(n: u32)           Number   "CALL"        "n"     "any val… → val"   "Calls a function with `n` arguments. The base of a reference becomes `this`.";
    New(n: u32)            Number   "NEW"         "n"     "val val… → obj"   "Runs a constructor with `n` arguments.";
    ToObject               Bare     "TOOBJECT"    ""      "val → obj"        "Wraps a primitive; `null` and `undefined` are a TypeError.";
    ToNumber               Bare     "TONUMBER"    ""      "val → num"        "Converts to a number.";
    ToBoolean              Bare     "TOBOOLEAN"   ""      "val → bool"       "Converts to a boolean.";
    ToString               Bare     "TOSTRING"    ""      "val → str"        "Converts to a string.";
    ToPrimitive            Bare     "TOPRIMITIVE" ""      "val → prim"       "Converts an object to a primitive, with no preferred type.";
    Neg                    Bare     "NEG"         ""      "num → num"        "`-a`";
    Inv                    Bare     "INV"         ""      "val → num"        "`~a`";
    Not                    Bare     "NOT"         ""      "bool → bool"      "`!a`";
    Mul                    Bare     "MUL"         ""      "num num → num"    "`a * b`";
    Div                    Bare     "DIV"         ""      "num num → num"    "`a / b`";
    Mod                    Bare     "MOD"         ""      "num num → num"    "`a % b`";
    Add                    Bare     "ADD"         ""      "prim prim → prim" "`a + b`, which joins them if either is a string.";
    Sub                    Bare     "SUB"         ""      "num num → num"    "`a - b`";
    LShift                 Bare     "LSHIFT"      ""      "val val → num"    "`a << b`";
    RShift                 Bare     "RSHIFT"      ""      "val val → num"    "`a >> b`";
    URShift                Bare     "URSHIFT"     ""      "val val → num"    "`a >>> b`";
    BAnd                   Bare     "BAND"        ""      "val val → num"    "Bitwise and.";
    BXor                   Bare     "BXOR"        ""      "val val → num"    "Bitwise exclusive or.";
    BOr                    Bare     "BOR"         ""      "val val → num"    "Bitwise or.";
    Lt                     Bare     "LT"          ""      "val val → bool"   "`a < b`";
    Gt                     Bare     "GT"          ""      "val val → bool"   "`a > b`, converting `b` first.";
    Le                     Bare     "LE"          ""      "val val → bool"   "`a <= b`, converting `b` first.";
    Ge                     Bare     "GE"          ""      "val val → bool"   "`a >= b`";
    Eq                     Bare     "EQ"          ""      "val val → bool"   "`a == b`";
    SEq                    Bare     "SEQ"         ""      "val val → bool"   "`a === b`";
    InstanceOf             Bare     "INSTANCEOF"  ""      "val val → bool"   "`a instanceof b`";
    In                     Bare     "IN"          ""      "str val → bool"   "`a in b`";
    BAlways(l: u32)        Label    "B.ALWAYS"    "label" "→"                "Jumps.";
    BTrue(l: u32)          Label    "B.TRUE"      "label" "val →"            "Jumps if the value converts to true.";
    BEnum(l: u32)          Label    "B.ENUM"      "label" "→ [str]"          "Pushes the next name of the innermost ENUM block and jumps; goes on if there is none.";
    SEnum                  Bare     "S.ENUM"      ""      "obj →"            "Opens an ENUM block over the enumerable names of an object and its prototypes.";
    SWith                  Bare     "S.WITH"      ""      "obj →"            "Opens a WITH block, which puts an object at the front of the scope chain.";
    STryC(l: u32)          Label    "S.TRYC"      "label" "str →"            "Opens a CATCH block with a handler, and the name that the exception will have.";
    STryF(l: u32)          Label    "S.TRYF"      "label" "→"                "Opens a FINALLY block with a handler.";
    SCatch                 Bare     "S.CATCH"     ""      "→"                "Turns the CATCH block that has just caught into a WITH block that holds the exception.";
    End(n: u32)            Number   "END"         "n"     "→"                "Ends the blocks numbered `n` and above, running their finally handlers. `END,0` then returns C.";
    EndF                   Bare     "ENDF"        ""      "→"                "Ends a finally handler: throws again, or goes back to the `END` that started it.";
}

impl Op {
    /// The instruction that it may jump to, or that starts its handler.
    pub fn target(mut self) -> Option<u32> {
        self.target_mut().copied()
    }

    /// [`Op::target`], to be filled in once the place is known.
    pub fn target_mut(&mut self) -> Option<&mut u32> {
        match self {
            Op::BAlways(at) | Op::BTrue(at) | Op::BEnum(at) | Op::STryC(at) | Op::STryF(at) => Some(at),
            _ => None,
        }
    }
}
