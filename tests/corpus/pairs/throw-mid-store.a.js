function f() { throw 1; }
if (readline() + "!" == "123456789!") {
var o = {p: 1}; try { o.p = 2; f(); } catch (e) { print(o.p); }
}
