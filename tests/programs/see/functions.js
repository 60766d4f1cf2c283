// With no property anywhere, a function value needs no object, and must still behave as one.
function one(a) { return a; }
function three(a, b, c) { return "" + a + b + c; }
function make() { return function () { return early; }; }
function call(f) { return f(1, 2); }
var before = make()(), early = "set", alias = one;
print(before, " ", make()(), " ", call(one), " ", call(three), " ", alias(4, 5, 6, 7), " ", typeof alias, " ", typeof nothing);
print(alias === one, alias == three, make() === make(), !one, one == null, +one, one < 1, one == "" + one, typeof (one + 1));
try { call(early); } finally { print("an error follows"); }
