// Scopes, blocks and the ways out of them.
function show(v) {
    if (typeof v == "string") {
        for (var s = "'", i = 0; i < v.length; i++) s += v.charCodeAt(i) < 32 || v.charCodeAt(i) > 126 ? "<" + v.charCodeAt(i) + ">" : v.charAt(i);
        return s + "'";
    }
    if (v instanceof Array) {
        for (var s = "[", i = 0; i < v.length; i++) s += (i ? "," : "") + (i in v ? show(v[i]) : "_");
        return s + "]";
    }
    return v === 0 && 1 / v < 0 ? "-0" : "" + v;
}
function attempt(f, a, b, c) { try { return show(f(a, b, c)); } catch (e) { return "!" + e.name; } }
function row(name, f, values, b, c) {
    for (var s = name + ":", i = 0; i < values.length; i++) s += " " + attempt(f, values[i], b, c);
    print(s);
}
function grid(name, f, left, right, c) {
    for (var i = 0; i < right.length; i++) row(name + " " + show(right[i]), f, left, right[i], c);
}
var log = "", top = 1;
function note(x) { log += x + " "; return x; }
function flush() { print(log); log = ""; }
function nested(n) {
    outer: for (var i = 0; i < 3; i++) {
        try {
            for (var k in {a: 1}) with ({i: 9}) try {
                if (n == 0) continue outer;
                if (n == 1) break outer;
                if (n == 2) return note(i);
                if (n == 3) throw k;
            } finally { note("in" + i); if (n == 5) throw "late"; }
        } catch (e) { note(e); } finally { switch (n) { case 4: continue; case 6: return "over"; } note("out"); }
    }
    return i;
}
for (var n = 0; n < 7; n++) { note(nested(n)); flush(); }
function captured() {
    var fs = [];
    for (var i = 0; i < 3; i++) {
        try { throw i; } catch (e) { fs.push(function () { return e++ + i; }); }
        with ({w: i}) fs.push(function () { return w; });
    }
    for (var j = 0; j < fs.length; j++) note(fs[j]() + fs[j]());
}
captured(); flush();
function shadows(o, p) {
    var v = "var";
    with (o) { v = "set"; p = 2; made = 3; note(typeof v + typeof none); note(delete p); }
    try { throw 1; } catch (v) { v = 4; note(v); note(delete v); }
    return [v, p, o.v, o.p, made, delete made, typeof made, delete v];
}
print(show(shadows({}, 0)), show(shadows({v: 0, p: 0}, 0))); flush();
with ({who: function () { return this.tag; }, tag: "with"}) print(who());
print(attempt(function () { return missing; }), attempt(function () { missing(note("argument")); }), attempt(function () { note(1)++; })); flush();
function swap() { late = function () { return "new"; }; }
var late = function () { return "old"; };
print(late(swap()), (function fact(n) { return n ? n * fact(n - 1) : 1; })(5));
this.viaThis = 2; top += viaThis;
print(this.top, "top" in this, delete top, (function () { return this.top; })());
undefined = 1; print(undefined); undefined = void 0;
var saved = Math.floor; Math.floor = function () { return "mine"; };
print(Math.floor(1.5), saved(1.5));
function counter() { var c = 0; return {up: function () { return ++c; }, get: function () { return (function () { return c; })(); }}; }
var one = counter(), two = counter();
one.up(); one.up(); two.up();
print(one.get(), two.get(), (function () { try { try { throw 1; } finally { note("f"); } } catch (e) { return e; } finally { note("g"); } })()); flush();
var noisy = function (n) { return {valueOf: function () { return note(n); }}; };
noisy(1) - noisy(2); noisy(3) + noisy(4); noisy(5) < noisy(6); noisy(7) << noisy(8); flush();
