var log = [];
function note(value) { log.push(value); return value; }
function flush() { print(log.join(" ")); log = []; }

outer: inner: for (var i = 0; i < 4; i++) {
    for (var key in {a: 1, b: 2}) {
        switch (i) {
        case 0: continue outer;
        default: note("d" + key);
        case 1: note("one"); break;
        case 3: break inner;
        }
        note(key);
    }
}
block: { note("in"); if (i) break block; note("never"); }
do { note(i); continue; } while (--i);
switch (note("s")) { case note("x"): note("no"); default: note("default"); case note("y"): note("fall"); }
switch (1) {}
flush();

function abandoned() { for (;;) { try { return 1; } finally { break; } } }
function kept() { try { return "kept"; } finally { for (;;) { try { return "lost"; } finally { break; } } } }
function leaves() {
    for (var n = 0; n < 3; n++) {
        try { try { throw n; } finally { with ({n: "w"}) { note(n); if (false) return; continue; } } } finally { note("f"); }
    }
    return n;
}
function overrides() { try { throw 1; } catch (e) { return "catch"; } finally { return "finally"; } }
print(abandoned(), " ", kept(), " ", leaves(), " ", overrides());
flush();

function scopes(p) {
    var e = "outer", v = 1, made = [];
    try { throw "caught"; } catch (e) { var e = "again"; made.push(function () { return e; }); v++; p++; }
    with ({v: 10}) { var v = v + 1; made.push(function () { return v; }); }
    return [e, v, p, arguments[0], made[0](), made[1](), typeof later, delete v, delete p].join();
    function later() {}
}
print(scopes(5));
var factorial = function self(n) { return n < 2 ? 1 : n * self(n - 1); };
var fixed = function name() { name = 1; return typeof name; };
print(factorial(10), " ", typeof self, " ", fixed(), " ", (function f(f) { return f; })(3));
if (true) { print(early()); function early() { return "declared in a block"; } }

var target = {}, list = [];
for (target.name in {only: 1}) note(target.name);
for (var first = "start" in {}) {}
for (list[list.length] in [7, 8]) {}
print(first, " ", list, " ", 0 || "b", " ", "" && 1, " ", (1, 2), " ", void 0, " ", !(0 && note("no")) ? "yes" : "no");
print([1, , 3, , ].length, [, ].length, [5].length, [].length, 1 in [0, , 2], {1.5: "a", 0x10: "b", "if": 1, }[16]);
var n = "5", o = {v: "1"};
print(n++, " ", n, " ", ++o.v, " ", o["v"] -= 1, " ", n <<= 2, " ", n += "x", " ", -"3", " ", ~"7", " ", 010);
function side(name) { return {valueOf: function () { note(name); return 2; }}; }
side("a") * side("b"); side("c") + side("d"); side("e") < side("f"); side("g") | side("h"); side("i") - 1;
try { note("call")++; } catch (e) { note(e.name); }
try { for (note("each") in {a: 1}) {} } catch (e) { note(e.name); }
flush();
print("\ud800".charCodeAt(0), " ", "\ufffd\udc00".length, " ", "😀".length, " ", "\x41\101\
B", " ", this.hasOwnProperty("scopes"), " ", "toString" in this);
