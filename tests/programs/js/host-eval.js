function attempt(f) { try { return f(); } catch (e) { return e.name; } }
function fails(source) { return attempt(function () { eval(source); return "ran"; }); }
print(eval("'a'"), eval(""), eval("1; var v"), eval("2; function g() {}"), eval("do { 3; continue; } while (0)"));
print(eval("switch (1) { case 1: 'x'; break; }"), eval("a: try { 1 } finally { 2; break a; }"), eval("try { throw 0 } catch (e) { 'c' }"));
print(delete v, " ", typeof v, " ", delete attempt, " ", eval(new String("1 + 1")).length);
function context(p) { eval("var q = p + arguments.length; function r() { return this; }"); return [q, delete q, typeof q, eval("this").id]; }
print(context.call({id: "me"}, 1, 2), " ", typeof r);
function shadowed() { var o = {x: 1}; with (o) eval("var x = 2"); return o.x + "," + x; }
print(shadowed(), " ", (function self() { return eval("self"); })().length, " ", eval("eval('1 + 2')"));
var makers = [];
for (var i = 0; i < 20; i++) makers[i % 3] = eval("(function () { return 'text' + " + i + "; })");
print(makers[0](), makers[1](), makers[2]());
var bad = ["break", "return", "a: a: ;", "while (0) continue a", "a: { continue a }", "1 = 2", "/(/", "/a/gg", "for (var a, b in {});",
    "switch (0) { default: default: }", "var if", "'\n'", "throw\n1", "while (0) function f() {}", "a + b() = 1", "({", "\\u0069f (1) ;"];
for (i = 0; i < bad.length; i++) if (fails(bad[i]) != "SyntaxError") print("accepted: ", bad[i]);
print(eval("'\ud800\udbff\udfff'").length, eval("'\udfff'").charCodeAt(0), " ", eval("/\ud800/").source.charCodeAt(0), eval("/*\udc00*/ 1"));
print(Function("a, b", "c", "return a + b + c")(1, 2, 3), " ", Function("a // note", "return a // note")(4), " ", Function().length);
print(attempt(function () { Function("/*", "*/) {"); }), attempt(function () { Function("}); (function () {"); }), Function("return this")() === this);
print(attempt(function () { new eval("1"); }), " ", Function("a", "b", "").constructor === Function, " ", eval.length, Function.length);
