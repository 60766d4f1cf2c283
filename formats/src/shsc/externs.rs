//! The table of externs.

macro_rules! externs {
    ($($variant:ident $name:literal ($($parameter:ident),*) $meaning:literal)*) => {
        /// A function of the machine itself. It takes its arguments from `[1]` on and returns as `RET` does.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Extern {
            $(#[doc = concat!("`", $name, "(", stringify!($($parameter),*), ")` ", $meaning, ".")] $variant,)*
        }

        impl Extern {
            /// Every extern.
            pub const ALL: &[Extern] = &[$(Extern::$variant),*];

            /// The extern with this name.
            pub fn from_name(name: &str) -> Option<Extern> {
                match name {
                    $($name => Some(Extern::$variant),)*
                    _ => None,
                }
            }

            /// Its name in assembly and in bytecode.
            pub fn name(self) -> &'static str {
                match self { $(Extern::$variant => $name,)* }
            }

            /// The names of its parameters.
            pub fn parameters(self) -> &'static [&'static str] {
                match self { $(Extern::$variant => &[$(stringify!($parameter)),*],)* }
            }

            /// What it does, in a phrase.
            pub fn meaning(self) -> &'static str {
                match self { $(Extern::$variant => $meaning,)* }
            }
        }
    };
}

externs! {
    Print "print" (value) "writes the value's text to standard output"
    Eprint "io:eprint" (value) "writes the value's text to standard error"
    ReadLine "io:readline" () "gives a line of input with its line feed, or an empty str at the end"
    Input "input" (prompt, id) "prints the prompt, then parses a line of input as the type with that id"
    Exit "sys:exit" (status) "halts with a status from 0 to 255"
    Type "type" (value) "gives the id of the value's type"
    Cast "cast" (value, id) "converts the value to the type with that id"
    ToStr "tostr" (value) "gives the value's text"
    Len "it:len" (sequence) "counts the bytes of a str or the elements of a lst"
    StrGet "str:get" (str, index) "gives one byte, as an i64"
    StrConcat "str:concat" (left, right) "joins two strs"
    StrSubstr "str:substr" (str, start, count) "gives up to that many bytes"
    StrFind "str:find" (str, part) "gives the offset at which the part first occurs, or -1"
    ListNew "lst:new" (count) "makes a list of nulls"
    ListGet "lst:get" (list, index) "gives one element"
    ListSet "lst:set" (list, index, value) "replaces one element and gives the list"
    ListAppend "lst:append" (list, value) "adds an element at the end and gives the list"
    ListInsert "lst:insert" (list, start, value) "adds an element there and gives the list"
    ListErase "lst:erase" (list, start, count) "removes up to that many elements and gives the list"
    ListSublist "lst:sublist" (list, start, count) "copies up to that many elements into a new list"
    ListJoin "lst:join" (list, separator) "joins strs and chrs into one str"
    ListSame "lst:same" (left, right) "tells whether two values are the very same list"
    Floor "floor" (x) "rounds down, to an f64"
    Sqrt "sqrt" (x) "gives the square root"
    Sin "sin" (x) "gives the sine"
    Cos "cos" (x) "gives the cosine"
    Tan "tan" (x) "gives the tangent"
    Exp "exp" (x) "gives e to the power of x"
    Log "log" (x) "gives the natural logarithm"
    Fmod "fmod" (x, y) "gives the remainder of x / y, with the sign of x"
    Pow "pow" (x, y) "gives x to the power of y"
    Atan2 "atan2" (y, x) "gives the angle of the point (x, y)"
    Strtod "strtod" (str) "parses a whole str as an f64, or gives null"
    Format "f64:format" (format, x) "formats x by `%.Ne`, `%.Nf` or `%.Ng`, with N up to 1100"
}
