//! The steps of Python's syntax that are no operator, and no call of anything that a program can name.

macro_rules! intrinsics {
    ($($variant:ident $name:literal ($($operand:ident)*) $meaning:literal;)*) => {
        /// What [`Op::Intrinsic`](super::code::Op::Intrinsic) does. Each pops its operands and pushes one result.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Intrinsic {
            $(#[doc = concat!("`", $name, "(", stringify!($($operand),*), ")`: ", $meaning)] $variant,)*
        }

        impl Intrinsic {
            /// Its name.
            pub fn name(self) -> &'static str {
                match self {
                    $(Intrinsic::$variant => $name,)*
                }
            }

            /// The one with this name.
            pub fn from_name(name: &str) -> Option<Intrinsic> {
                match name {
                    $($name => Some(Intrinsic::$variant),)*
                    _ => None,
                }
            }

            /// How many operands it has.
            pub fn arity(self) -> u32 {
                match self {
                    $(Intrinsic::$variant => <[&str]>::len(&[$(stringify!($operand)),*]) as u32,)*
                }
            }
        }
    };
}

intrinsics! {
    // Every machine has these.
    Handle "handle" (exception) "makes it the exception being handled, and gives what `restore` takes.";
    Restore "restore" (previous) "undoes a `handle`.";
    Handled "handled" () "the exception being handled, or `None`.";
    Reraise "reraise" (exception) "raises an exception that was caught, and leaves its context as it is.";
    ExtendType "extend_type" (type name value) "gives a built-in type an attribute.";
    Unsupported "unsupported" (what) "stops the program, which needs more of Python than there is.";

    // CPython has these. For other machines, linking replaces each with a function that is written in Python.
    Matches "matches" (exception classes) "whether an `except` clause takes the exception.";
    RaiseFrom "raise_from" (exception cause) "`raise exception from cause`.";
    RaiseHandled "raise_handled" () "a bare `raise`.";
    Enter "enter" (manager) "a tuple of its bound `__exit__` and the result of its `__enter__`.";
    BuildClass "build_class" (body name bases keywords) "a class, whose namespace `body(namespace)` fills.";
    ClassCell "class_cell" (setter) "the `__classcell__` by which `type` sets the variable that the function sets.";
    Annotate "annotate" (function annotations) "the function, with its `__annotations__` set.";
    Subscript "subscript" (container key) "`container[key]`, where the container may be a type.";
    Union "union" (left right) "`left | right`, where the operands may be types.";
    Merge "merge" (dictionary mapping) "the dictionary, with the entries of `**mapping` added.";
    UnpackStarred "unpack_starred" (iterable before after) "a tuple of so many items, a list, and so many more.";
    Bytes "bytes" (text) "the bytes that a constant string's code points are.";
    Imaginary "imaginary" (number) "the complex number with a constant imaginary part.";
    IsSequence "is_sequence" (subject) "whether a sequence pattern may match it.";
    IsMapping "is_mapping" (subject) "whether a mapping pattern may match it.";
    MatchKeys "match_keys" (subject keys) "a tuple of its values at the keys, or `None`.";
    MatchClass "match_class" (subject class keywords count) "a tuple of the attributes in a class pattern, or `None`.";
}

impl Intrinsic {
    /// Whether every machine has it.
    pub fn is_primitive(self) -> bool {
        use Intrinsic::*;
        matches!(self, Handle | Restore | Handled | Reraise | ExtendType | Unsupported)
    }
}
