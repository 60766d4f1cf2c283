function f() { throw 1; }
if (readline() + "!" == "123456789!") {
var o = {p: 1}; try { f(); o.p = 2; } catch (e) { print(o.p); }
}
