// Every operator on every pair of kinds of value.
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
var u, boxed = {valueOf: function () { return 3; }, toString: function () { return "t"; }};
var values = [u, null, true, false, 0, -0, 1, -7, 2.5, NaN, Infinity, 2147483648, -4294967297, 9007199254740992, 9223372036854775808,
    "", "1", " 12 ", "a", "\u00e9", boxed, [], [2], new Number(1), new String("a")];
grid("+", function (a, b) { return a + b; }, values, values);
grid("-*/%", function (a, b) { return [a - b, a * b, a / b, a % b]; }, values, [1, -0, -7, 2.5, Infinity, "3", u]);
grid("bits", function (a, b) { return [a & b, a | b, a ^ b, a << b, a >> b, a >>> b]; }, values, [0, 1, -7, 31, 33, 2147483648, NaN]);
grid("compare", function (a, b) { return "" + +(a < b) + +(a > b) + +(a <= b) + +(a >= b) + +(a == b) + +(a === b); }, values, values);
row("unary", function (a) { return [-a, +a, ~a, !a, typeof a]; }, values);
row("in", function (a) { return "length" in a; }, values);
row("instanceof", function (a) { return [a instanceof Object, a instanceof Number]; }, values);
row("constructor", function (a) { return boxed instanceof a; }, [1, boxed, Object, Array]);
row("member", function (a) { return a.length; }, values);
row("call", function (a) { return a(); }, [u, 1, "a", boxed, Object]);
row("new", function (a) { return new a(); }, [u, 1, boxed, Math.floor, Array]);
row("step", function (a) { return [a++, a--, ++a, --a]; }, values);
row("no primitive", function (a) { return a + 1; }, [{valueOf: null, toString: null}, {valueOf: function () { return {}; }}]);
