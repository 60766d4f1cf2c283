//! The one table of ops. The verifier, the text form, the passes, the runtime language and the manual all read it.
//!
//! A core op is defined only on operands of the kinds and ranges that its summary gives. A language op is defined on
//! every value of its language.

use crate::op::ops;
use crate::{Arity, Effects, ImmKind, Kinds, Language, OpInfo};

ops! {
    Core {
        Const "const" [Const] () -> ANY {} "A constant. In SSA form it stands in no block and is written in place.";
        Param "param" () -> ANY {} "A block parameter. It is written in its block's header.";

        Nop "nop" () {STACK} "Does nothing.";
        Pop "pop" [Number] () {STACK} "Drops n items.";
        Dup "dup" [Number] () {STACK} "Pushes n more copies of the top item.";
        Pick "pick" [Number] () {STACK} "Pushes a copy of the item n places below the top.";
        Rot "rot" [Number] () {STACK} "Moves the top item down beneath the next n - 1.";
        LocalGet "local.get" [Local] () -> ANY {READS, STACK} "A local's value: an argument, else `undefined` until set.";
        LocalSet "local.set" [Local] (value) {WRITES, STACK} "Sets a local.";
        LabelAddress "label.address" [Block] () -> INT {STACK} "A nonzero number that stands for a block.";
        Indirect "indirect" (address) {TERMINATOR, THROWS, STACK} "Takes the edge to the block with that address. Any other value is an error.";
        FallOff "fall_off" () {TERMINATOR, STACK} "The end of the code. `stack-depth` rejects a path that reaches it.";

        Jump "jump" () {TERMINATOR} "Takes its one edge.";
        Branch "branch" (condition) {TERMINATOR} "Takes the first edge on `true` and the second on `false`.";
        Switch "switch" [Const] (int) {TERMINATOR} "Takes the edge of the equal integer among the `keys(...)`, else the last edge.";
        Try "try" [Number] () {TERMINATOR} "Takes the first edge; but an exception anywhere in this block takes the second, in stack form keeping the bottom n items.";
        Return "return" (value) {TERMINATOR} "Leaves the function. Leaving the entry function halts with status 0.";
        Unreachable "unreachable" () {TERMINATOR} "Control never gets here.";
        Throw "throw" (value) {THROWS, DIVERGES} "Throws any value.";
        Caught "caught" () -> ANY {READS} "The exception that last took a `try` edge in this call. It comes before any other call or `try`.";
        Exit "exit" (status) {IO, DIVERGES} "Halts with a status from 0 to 255.";

        VarGet "var.get" [Variable] () -> ANY {READS} "A variable's value.";
        VarSet "var.set" [Variable] (value) {WRITES} "Sets a variable.";
        Call "call" [Func] (; arguments) -> ANY {CALLS} "Calls a function, which sees the variables that the caller sees.";
        Closure "closure" [Func] (; bound) -> FUNC {ALLOCATES} "A function value that sees the variables seen here, with its first parameters bound.";
        CallValue "call.value" (func; arguments) -> ANY {CALLS} "Calls a function value with exactly the arguments that it lacks.";
        CallApply "call.apply" (func, array) -> ANY {CALLS} "`call.value` with the arguments in an array.";
        FuncArity "func.arity" (func) -> INT {} "How many arguments a function value lacks.";
        Yield "yield" (value) -> ANY {CALLS} "Suspends a generator function with a value, and gives the value sent in.";

        Kind "kind" (value) -> INT {} "The tag of any value but a plain array: 0 bool, 1 undefined, 2 int, 3 f64, 4 str, 5 func, 7 null, or a record's own.";
        Same "same" (a, b) -> BOOL {} "Whether `a`, which is an array, record or function value, is the very same as `b`, which is anything.";
        IsWord "is.word" (value) -> BOOL {} "Whether any value is an integer of at most the module's word size.";
        IsNarrow "is.narrow" (str) -> BOOL {} "Whether a string is the target's own, not a record that poses as one.";
        Not "not" (bool) -> BOOL {} "Negation.";
        BoolToInt "bool.to_int" (value) -> INT {} "1 for `true`, 0 for `false`, and an integer as it is.";

        IntAdd "int.add" (a, b) -> INT {} "The sum of unbounded integers.";
        IntSub "int.sub" (a, b) -> INT {} "The difference.";
        IntMul "int.mul" (a, b) -> INT {} "The product.";
        IntDiv "int.div" (a, b) -> INT {} "The quotient rounded down; `b` is not 0.";
        IntMod "int.mod" (a, b) -> INT {} "The remainder with the sign of `b`, which is not 0.";
        IntAnd "int.and" (a, b) -> INT {} "Bitwise and, in two's complement.";
        IntOr "int.or" (a, b) -> INT {} "Bitwise or.";
        IntXor "int.xor" (a, b) -> INT {} "Bitwise exclusive or.";
        IntShl "int.shl" (a, count) -> INT {} "`a` times 2 to the power of a natural number.";
        IntShr "int.shr" (a, count) -> INT {} "`a` over 2 to the power of a natural number, rounded down.";
        IntMonus "int.monus" (a, b) -> INT {} "The difference, or 0 if that is negative.";
        IntEq "int.eq" (a, b) -> BOOL {} "Equality of integers.";
        IntLt "int.lt" (a, b) -> BOOL {} "Less than.";
        IntLe "int.le" (a, b) -> BOOL {} "At most.";
        IntToStr "int.to_str" (int) -> STR {} "Decimal digits, after `-` if negative.";
        IntToF64 "int.to_f64" (int) -> F64 {} "The nearest double, ties to even; an infinity if it is too large.";

        WordAdd "word.add" (a, b) -> INT {} "The sum of two words, which is a word.";
        WordSub "word.sub" (a, b) -> INT {} "The difference, which is a word.";
        WordMul "word.mul" (a, b) -> INT {} "The product, which is a word.";
        WordDiv "word.div" (a, b) -> INT {} "The quotient rounded down, for `a` >= 0 and `b` > 0.";
        WordMod "word.mod" (a, b) -> INT {} "The remainder, for `a` >= 0 and `b` > 0.";
        WordAnd "word.and" (a, b) -> INT {} "Bitwise and of naturals within the module's bit-operation size.";
        WordOr "word.or" (a, b) -> INT {} "Bitwise or of such naturals.";
        WordXor "word.xor" (a, b) -> INT {} "Bitwise exclusive or of such naturals.";
        WordShl "word.shl" (a, count) -> INT {} "Shifts such a natural left, by at most that size, giving another.";
        WordShr "word.shr" (a, count) -> INT {} "Shifts such a natural right, by at most that size.";
        WordEq "word.eq" (a, b) -> BOOL {} "Equality of words.";
        WordLt "word.lt" (a, b) -> BOOL {} "Less than.";
        WordLe "word.le" (a, b) -> BOOL {} "At most.";
        WordToStr "word.to_str" (word) -> STR {} "Decimal digits, after `-` if negative.";
        WordToF64 "word.to_f64" (word) -> F64 {} "The nearest double.";

        F64Add "f64.add" (a, b) -> F64 {} "The IEEE sum.";
        F64Sub "f64.sub" (a, b) -> F64 {} "The difference.";
        F64Mul "f64.mul" (a, b) -> F64 {} "The product.";
        F64Div "f64.div" (a, b) -> F64 {} "The quotient; never an error.";
        F64Rem "f64.rem" (a, b) -> F64 {} "C's `fmod`.";
        F64Neg "f64.neg" (a) -> F64 {} "Flips the sign.";
        F64Floor "f64.floor" (a) -> F64 {} "C's `floor`.";
        F64Sqrt "f64.sqrt" (a) -> F64 {} "C's `sqrt`.";
        F64Pow "f64.pow" (a, b) -> F64 {} "C's `pow`.";
        F64Sin "f64.sin" (a) -> F64 {} "C's `sin`.";
        F64Cos "f64.cos" (a) -> F64 {} "C's `cos`.";
        F64Tan "f64.tan" (a) -> F64 {} "C's `tan`.";
        F64Exp "f64.exp" (a) -> F64 {} "C's `exp`.";
        F64Log "f64.log" (a) -> F64 {} "C's `log`.";
        F64Atan2 "f64.atan2" (y, x) -> F64 {} "C's `atan2`.";
        F64Eq "f64.eq" (a, b) -> BOOL {} "IEEE equality.";
        F64Lt "f64.lt" (a, b) -> BOOL {} "Less than; false with a NaN.";
        F64Le "f64.le" (a, b) -> BOOL {} "At most; false with a NaN.";
        F64ToWord "f64.to_word" (a) -> INT {} "Truncates toward zero, giving a word.";
        F64ToInt "f64.to_int" (a) -> INT {} "Truncates a finite double toward zero.";

        StrLen "str.len" (str) -> INT {} "The number of units.";
        StrUnit "str.unit" (str, index) -> INT {} "The unit at an index within the string.";
        StrFromUnit "str.from_unit" (unit) -> STR {} "The string of one unit.";
        StrConcat "str.concat" (a, b) -> STR {} "One string followed by another.";
        StrSlice "str.slice" (str, start, end) -> STR {} "The units from `start` up to `end`, a range within the string.";
        StrEq "str.eq" (a, b) -> BOOL {} "Equality of strings.";
        StrLt "str.lt" (a, b) -> BOOL {} "Less than, by units.";

        ArrayNew "array.new" (; items) -> OBJECT {ALLOCATES} "A new growable array.";
        RecordNew "record.new" [Number] (; fields) -> ANY {ALLOCATES} "A new array of the tag n and then the fields, on which `kind` gives n.";
        ArrayLen "array.len" (array) -> INT {READS} "The number of items.";
        ArrayGet "array.get" (array, index) -> ANY {READS} "The item at an index within the array.";
        ArraySet "array.set" (array, index, value) {WRITES} "Replaces the item at an index within the array.";
        ArrayPush "array.push" (array, value) {WRITES} "Adds an item at the end.";
        ArrayTruncate "array.truncate" (array, length) {WRITES} "Drops the items from `length`, at most the present length, on.";

        ReadLine "io.read_line" () -> STR {IO} "The next line of input with its LF, if it has one; empty at the end.";
        ReadNatural "io.read_natural" (default) -> INT {IO} "The decimal natural number on the next line, or `default` at the end. Any other line halts with a message and status 1.";
        Write "io.write" (str) {IO} "Writes to standard output.";
        WriteError "io.write_error" (str) {IO} "Writes to standard error.";
        PrintInt "io.print_int" (int) {IO} "Writes an integer and an LF to standard output.";
    }

    Python {
        PyName "py.name" [Const] () -> ANY {} "A library object, named with its module: `builtins.list.append`, `operator.add`, `math.pi`.";
        PyBound "py.bound" [Const] (value) -> ANY {THROWS} "The value; but if it is `undefined`, raises as `error(kind, variable)` says.";
        PyCall "py.call" (callee; arguments) -> ANY {CALLS} "A call with positional arguments. A `closure` is a function that takes only those.";
        PyGetAttr "py.getattr" [Const] (object) -> ANY {CALLS} "`object.name`";
        PyGetItem "py.getitem" (container, key) -> ANY {CALLS} "`container[key]`";
        PySetItem "py.setitem" (value, container, key) {CALLS} "`container[key] = value`";
        PyList "py.list" (; items) -> OBJECT {ALLOCATES} "A new list.";
        PyTuple "py.tuple" (; items) -> OBJECT {ALLOCATES} "A new tuple.";
        PyDict "py.dict" (; pairs) -> OBJECT {CALLS} "A new dict of keys and values in turn.";
        PySet "py.set" (; items) -> OBJECT {CALLS} "A new set.";
        PyDisplay "py.display" (value) {CALLS} "Prints the `repr` and an LF, or nothing for `None`.";
        PyReadInt "py.read_int" () -> INT {IO, THROWS} "`int(input())`";
        PySwitch "py.switch" [Const] (value) {TERMINATOR, THROWS, STACK} "Looks the value up as a dict would among the natural `keys(...)`. A miss takes one more edge if there is one, else raises `KeyError`.";
        PySwitchKey "py.switch_key" (value) -> INT {CALLS} "The integer that a dict takes the value for, else -1. Raises `TypeError` if it has no hash.";
        PyFail "py.fail" [Const] () {THROWS, DIVERGES} "Raises the built-in error `error(kind, message)`.";
        PyNeedsHost "py.needs_host" [Const] () -> ANY {CALLS} "Stands for something, which the string describes, that only Python can do. Linking refuses it.";
        PyGenerator "py.generator" (resume) -> OBJECT {ALLOCATES} "A generator. `resume(sent)` runs it on, and gives an array of whether it has finished and the value yielded or returned.";
        PySetAttr "py.setattr" [Const] (value, object) {CALLS} "`object.name = value`";
        PyFunction "py.function" [Const] (closure; defaults) -> OBJECT {ALLOCATES} "A function that binds a call's arguments to the closure's parameters as `parameters(...)` lists them: `a`, `a=` for one with the next default, `*a`, `**a`.";
        PyCallShaped "py.call_shaped" [Const] (callee; arguments) -> ANY {CALLS} "A call that passes each argument as `shape(...)` says: an empty string for a positional one, `*`, `**`, or its keyword.";
        PyUnpack "py.unpack" [Number] (iterable) -> OBJECT {CALLS} "A tuple of the items, or `ValueError` unless there are exactly n.";
        PyRaise "py.raise" (exception) {CALLS, DIVERGES} "Raises an exception, or a new one of a class.";
        PyYieldFrom "py.yield_from" (iterable) -> ANY {CALLS} "`yield from iterable`";
        PySend "py.send" (iterator, sent) -> OBJECT {CALLS} "One step of `yield from`: an array of whether the iterator has finished, and the value yielded or returned.";
        PyTruth "py.truth" (a) -> BOOL {CALLS} "`bool(a)`";
        PyNot "py.not" (a) -> BOOL {CALLS} "`not a`";
        PyNeg "py.neg" (a) -> ANY {CALLS} "`-a`";
        PyPos "py.pos" (a) -> ANY {CALLS} "`+a`";
        PyInvert "py.invert" (a) -> ANY {CALLS} "`~a`";
        PyAbs "py.abs" (a) -> ANY {CALLS} "`abs(a)`";
        PyAdd "py.add" (a, b) -> ANY {CALLS} "`a + b`";
        PySub "py.sub" (a, b) -> ANY {CALLS} "`a - b`";
        PyMul "py.mul" (a, b) -> ANY {CALLS} "`a * b`";
        PyMatMul "py.matmul" (a, b) -> ANY {CALLS} "`a @ b`";
        PyTrueDiv "py.truediv" (a, b) -> ANY {CALLS} "`a / b`";
        PyFloorDiv "py.floordiv" (a, b) -> ANY {CALLS} "`a // b`";
        PyMod "py.mod" (a, b) -> ANY {CALLS} "`a % b`";
        PyPow "py.pow" (a, b) -> ANY {CALLS} "`a ** b`";
        PyAnd "py.and" (a, b) -> ANY {CALLS} "`a & b`";
        PyOr "py.or" (a, b) -> ANY {CALLS} "Bitwise or.";
        PyXor "py.xor" (a, b) -> ANY {CALLS} "`a ^ b`";
        PyShl "py.lshift" (a, b) -> ANY {CALLS} "`a << b`";
        PyShr "py.rshift" (a, b) -> ANY {CALLS} "`a >> b`";
        PyLt "py.lt" (a, b) -> ANY {CALLS} "`a < b`";
        PyLe "py.le" (a, b) -> ANY {CALLS} "`a <= b`";
        PyGt "py.gt" (a, b) -> ANY {CALLS} "`a > b`";
        PyGe "py.ge" (a, b) -> ANY {CALLS} "`a >= b`";
        PyEq "py.eq" (a, b) -> ANY {CALLS} "`a == b`";
        PyNe "py.ne" (a, b) -> ANY {CALLS} "`a != b`";
        PyIs "py.is" (a, b) -> BOOL {} "`a is b`";
        PyIsNot "py.is_not" (a, b) -> BOOL {} "`a is not b`";
        PyContains "py.contains" (container, item) -> BOOL {CALLS} "`item in container`";
    }

    JavaScript {
        BlockWith "block.with" (object) {CALLS, STACK} "Opens a block that puts an object at the front of the scope chain.";
        BlockEnum "block.enum" (object) {CALLS, STACK} "Opens a block that holds the names for a `for-in` over an object.";
        BlockNext "block.next" () {TERMINATOR, READS, WRITES, STACK} "Pushes the next name of the innermost `block.enum` and takes the first edge, or takes the second if none is left.";
        BlockTryCatch "block.try_catch" (name) {TERMINATOR, CALLS, STACK} "Opens a block and takes the first edge. An exception within the block takes the second, with the stack as deep as it is now.";
        BlockCatch "block.catch" () {WRITES, STACK} "Turns the block that has just caught into a scope that holds the exception under its name.";
        BlockTryFinally "block.try_finally" () {TERMINATOR, WRITES, STACK} "Opens a block and takes the first edge. Ending the block, or an exception within it, runs the handler on the second.";
        BlockEndFinally "block.end_finally" () {TERMINATOR, CALLS, STACK} "Ends a finally handler, and goes on with the end or the exception that started it.";
        BlockEnd "block.end" [Number] () {CALLS, STACK} "Ends blocks until at most n are open.";
        JsReturn "js.return" () {TERMINATOR, CALLS, STACK} "Ends every block, and returns the completion value.";
        JsSetCompletion "js.set_completion" (value) {WRITES, STACK} "Sets the call's completion value.";
        JsGetCompletion "js.get_completion" () -> ANY {READS, STACK} "The call's completion value, at first `undefined`.";
        JsStatement "js.statement" [Const] () {STACK} "Starts a statement of the named source file. A later edge may drop what is on the stack here.";
        JsBranch "js.branch" (value) {TERMINATOR, STACK} "Takes the first edge if the value converts to true, else the second.";
        JsFunc "js.func" [Func] () -> OBJECT {ALLOCATES, READS, STACK} "A function object that keeps the scope chain. The function's attributes `parameters` and `variables` list its names.";
        JsThis "js.this" () -> OBJECT {READS, STACK} "`this`";
        JsLookup "js.lookup" (name) -> REFERENCE {CALLS, STACK} "A reference to a name in the nearest scope that has it.";
        JsVariable "js.variable" [Const] () -> REFERENCE {READS, STACK} "A reference to one of the function's `variables`.";

        JsRef "js.ref" (object, name) -> REFERENCE {CALLS} "A reference to a property.";
        JsGetValue "js.get_value" (item) -> ANY {READS, THROWS} "The value that a reference refers to, or any other operand as it is.";
        JsPutValue "js.put_value" [Number] (reference, value) {CALLS} "Writes through a reference. An n above 0 forces the write and sets the attributes.";
        JsDelete "js.delete" (item) -> BOOL {READS, WRITES} "Deletes what a reference refers to; true for a value.";
        JsTypeOf "js.type_of" (item) -> STR {READS} "`typeof`";
        JsCall "js.call" (callee; arguments) -> ANY {CALLS} "Calls a value, or what a reference refers to with its base as `this`.";
        JsNew "js.new" (constructor; arguments) -> OBJECT {CALLS} "`new`";
        JsBuiltIn "js.built_in" [Const] () -> OBJECT {} "The original `Object`, `Array` or `RegExp`.";
        JsToObject "js.to_object" (a) -> OBJECT {ALLOCATES, THROWS} "ToObject";
        JsToNumber "js.to_number" (a) -> F64 {CALLS} "ToNumber";
        JsToBoolean "js.to_boolean" (a) -> BOOL {} "ToBoolean";
        JsToString "js.to_string" (a) -> STR {CALLS} "ToString";
        JsToPrimitive "js.to_primitive" (a) -> PRIMITIVE {CALLS} "ToPrimitive with no hint.";
        JsNeg "js.neg" (a) -> F64 {CALLS} "`-a`. Like every operator, it converts its operands itself.";
        JsInvert "js.invert" (a) -> F64 {CALLS} "`~a`";
        JsNot "js.not" (a) -> BOOL {} "`!a`";
        JsAdd "js.add" (a, b) -> F64 | STR {CALLS} "`a + b`";
        JsSub "js.sub" (a, b) -> F64 {CALLS} "`a - b`";
        JsMul "js.mul" (a, b) -> F64 {CALLS} "`a * b`";
        JsDiv "js.div" (a, b) -> F64 {CALLS} "`a / b`";
        JsMod "js.mod" (a, b) -> F64 {CALLS} "`a % b`";
        JsShl "js.shl" (a, b) -> F64 {CALLS} "`a << b`";
        JsShr "js.shr" (a, b) -> F64 {CALLS} "`a >> b`";
        JsUnsignedShr "js.unsigned_shr" (a, b) -> F64 {CALLS} "`a >>> b`";
        JsAnd "js.and" (a, b) -> F64 {CALLS} "`a & b`";
        JsOr "js.or" (a, b) -> F64 {CALLS} "Bitwise or.";
        JsXor "js.xor" (a, b) -> F64 {CALLS} "`a ^ b`";
        JsLt "js.lt" (a, b) -> BOOL {CALLS} "`a < b`";
        JsGt "js.gt" (a, b) -> BOOL {CALLS} "`a > b`, converting `b` first.";
        JsLe "js.le" (a, b) -> BOOL {CALLS} "`a <= b`, converting `b` first.";
        JsGe "js.ge" (a, b) -> BOOL {CALLS} "`a >= b`";
        JsEq "js.eq" (a, b) -> BOOL {CALLS} "`a == b`";
        JsStrictEq "js.strict_eq" (a, b) -> BOOL {} "`a === b`";
        JsInstanceOf "js.instance_of" (a, b) -> BOOL {READS, THROWS} "`a instanceof b`";
        JsIn "js.in" (a, b) -> BOOL {CALLS} "`a in b`";

        JsPrint "js.print" (a) {CALLS} "Writes ToString of a value, and an LF.";
        JsWrite "js.write" (a) {CALLS} "Writes ToString of a value.";
        JsReadLine "js.read_line" (keeps_end) -> STR | NULL {IO} "`readline(keeps_end)`";
        JsReadNumber "js.read_number" () -> F64 {IO} "`Number(readline())`, which is 0 at the end of the input.";
        JsFloor "js.floor" (a) -> F64 {CALLS} "`Math.floor(a)`";
        JsCeil "js.ceil" (a) -> F64 {CALLS} "`Math.ceil(a)`";
        JsRound "js.round" (a) -> F64 {CALLS} "`Math.round(a)`";
        JsAbs "js.abs" (a) -> F64 {CALLS} "`Math.abs(a)`";
        JsSqrt "js.sqrt" (a) -> F64 {CALLS} "`Math.sqrt(a)`";
        JsPow "js.pow" (a, b) -> F64 {CALLS} "`Math.pow(a, b)`";
        JsMax "js.max" (a, b) -> F64 {CALLS} "`Math.max(a, b)`";
        JsMin "js.min" (a, b) -> F64 {CALLS} "`Math.min(a, b)`";
        JsHost "js.host" [Const] () {CALLS} "Stands before a use of a global that only a JavaScript engine has. Linking refuses it.";

        JsNewObject "js.new_object" () -> OBJECT {ALLOCATES} "`{}`";
        JsNewArray "js.new_array" () -> OBJECT {ALLOCATES} "`[]`";
        JsFunction "js.function" [Number] (code) -> OBJECT {ALLOCATES} "A function object of length n. `code` takes the object, a receiver and an array of the arguments.";
        JsInvoke "js.invoke" (function, receiver; arguments) -> ANY {CALLS} "Calls a function object.";
        JsReceiver "js.receiver" (receiver) -> OBJECT {ALLOCATES} "The `this` that a receiver stands for: itself, its wrapper or the global object.";
        JsArgument "js.argument" [Number] (arguments) -> ANY {READS} "Item n of an array of arguments, or `undefined`.";
        JsArguments "js.arguments" (callee, arguments, cells) -> OBJECT {ALLOCATES, READS} "An arguments object, whose elements stand for an array of the parameters' cells, or for nothing where that has null.";
        JsBase "js.base" (a) -> ANY {THROWS} "The value, unless it is `null` or `undefined`, which have no properties.";
        JsKey "js.key" (a) -> INT | STR {CALLS} "The key of a property: an integer for an array index, else ToString.";
        JsNumberKey "js.number_key" (f64) -> INT | STR {} "`js.key` of a number, which names no part of the library.";
        JsGet "js.get" (base, key) -> ANY {READS, THROWS} "A property of a value, or the contents of a cell. Throws if the base is an unresolved name.";
        JsGetNamed "js.get_named" [Const] (base) -> ANY {READS} "A property of a value, by a constant name.";
        JsPut "js.put" (base, value, key) {CALLS} "Sets a property of an object, or a cell, unless it is read-only.";
        JsDefine "js.define" [Number] (base, value, key) {CALLS} "Sets a property or a cell, with the attributes n.";
        JsRemove "js.remove" (base, key) -> BOOL {READS, WRITES} "Deletes a property or a cell.";
        JsPeek "js.peek" (base, key) -> ANY {READS} "`js.get`, but `undefined` for an unresolved name.";
        JsNewCell "js.new_cell" (value) -> OBJECT {ALLOCATES} "A cell: a variable that has attributes as a property has, and can be a base.";
        JsGlobalCell "js.global_cell" [Const] () -> OBJECT {} "The cell that is the global object's property of this name, whether that exists or not.";
        JsDeclare "js.declare" (cell) {READS, WRITES} "Makes a global cell exist as `var` does.";
        JsResolve "js.resolve" (cell) -> OBJECT {READS} "The cell if it exists, else an unresolved name.";
        JsOpenGlobal "js.open_global" () {WRITES} "Says that every global variable is a cell, so that the global object may be used as a value.";
        JsPushScope "js.push_scope" (chain, object) -> OBJECT {ALLOCATES} "A scope chain with an object at its front. The empty chain is null.";
        JsFindScope "js.find_scope" [Number] (otherwise, chain, key) -> ANY {READS} "The first of a chain's first n objects that has a property, else `otherwise`.";
        JsFindName "js.find_name" (name, chain) -> REFERENCE {CALLS} "`js.lookup` in a chain that has every scope but the global object.";
        JsActivation "js.activation" (; names_and_cells) -> OBJECT {ALLOCATES} "An object that has these cells as properties, and is never `this`.";
        JsEnumerate "js.enumerate" (object) -> OBJECT {ALLOCATES, READS} "The state of a `for-in`.";
        JsNextName "js.next_name" (enumeration) -> STR | NULL {READS, WRITES} "The next name that the object still has, or null.";
    }

    Shsc {
    }
}
