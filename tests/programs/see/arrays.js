// Array and its methods.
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
var u, makers = [0, 1, 2, 3], places = [u, 0, 1, -1, 2.5, 9, -9, NaN];
function make(kind) {
    if (kind == 0) return [];
    if (kind == 1) return [1, 2, 3, 4];
    var a = ["b", u, null, 10, 9, "a"];
    if (kind == 3) { delete a[0]; delete a[3]; a.length = 8; }
    return a;
}
function each(name, f) { row(name, function (kind) { var a = make(kind); return [f(a), a]; }, makers); }
each("pop", function (a) { return a.pop(); });
each("push", function (a) { return [a.push(), a.push(7, 8)]; });
each("shift", function (a) { return a.shift(); });
each("unshift", function (a) { return [a.unshift(), a.unshift(7, 8)]; });
each("reverse", function (a) { return a.reverse() === a; });
each("sort", function (a) { return a.sort() === a; });
each("concat", function (a) { return a.concat(a, 5, [[6]]); });
each("join", function (a) { return [a.join(), a.join(""), a.join(null), a.toString()]; });
each("length", function (a) { a.length = 2; a[4] = 1; a["5"] = 2; a["07"] = 3; a[-1] = 4; a[1.5] = 5; return a.length; });
each("for-in", function (a) { var s = ""; a.name = 1; for (var k in a) s += k + typeof k; return s; });
grid("slice", function (kind, i) { return [make(kind).slice(i), make(kind).slice(1, i)]; }, makers, places);
grid("splice", function (kind, i) { var a = make(kind), b = make(kind); return [a.splice(i, 2, "x"), a, b.splice(1, i, "x", "y"), b]; }, makers, places);
row("Array", function (n) { return [Array(n), new Array(n, n)]; }, [0, 2, "2", -1, 1.5, NaN, 4294967296, u]);
row("set length", function (n) { var a = [1, 2]; a.length = n; return a; }, ["1", true, -1, 0.5, u, null]);
print(show([5, 1, 10, 4, 3, 2, -0.5].sort(function (a, b) { return a - b; })), show(["bb", "a", "cc", "d"].sort(function (a, b) { return a.length - b.length; })));
print(attempt(function () { return [2, 1].sort(function () { throw new RangeError(); }); }), attempt(function () { return [2, 1].sort(1); }));
var far = [];
far[4294967294] = 1; far[4294967295] = 2; far[70000] = 3;
print(far.length, far.pop(), far.length, far[70000]);
far.length = 5;
print(far[70000], far[4294967295]);
var like = {0: "a", 2: "c", length: 3}, P = Array.prototype;
print(P.push.call(like, "d"), P.join.call(like, "-"), P.shift.call(like), like.length, 0 in like, show(P.slice.call(like, 1)), P.pop.call({}));
print(show((function () { return P.slice.call(arguments, 1); })(1, 2, 3)));
P[1] = "inherited";
var holey = [0];
holey.length = 3;
print(holey[1], holey.join(), holey.shift(), holey.hasOwnProperty(0));
