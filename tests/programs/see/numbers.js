// Number, Boolean, Math and the global functions.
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
var u, numbers = [0, -0, 1, -1, 0.5, -0.5, 1.5, 2.5, -2.5, 0.1, 1.005, 123.456, 1e-6, 1e-7, 1.5e-10, 4503599627370497, 9007199254740992,
    9223372036854775808, 1e21, 123456789e20, 5e-324, 1.7976931348623157e308, 0.49999999999999994, NaN, Infinity, -Infinity];
var texts = ["", " ", "12", "-0", "+5", " 1.5e3\n", ".5", "5.", ".", "1e", "1e+", "12px", "0x1f", "-0x1f", "0x", "010", "Infinity", "-Infinityx",
    "inf", "nan", "1_0", "\u00a07\u2028", "\u00e9", "9007199254740993", "1e400", "- 1", "zz", u, null, true];
row("String", function (n) { return String(n); }, numbers);
grid("toFixed", function (n, d) { return n.toFixed(d); }, numbers, [u, 1, 2, 20, -1, 101]);
grid("toString", function (n, r) { return n.toString(r); }, [0, -0, 35, -255, 9007199254740991, NaN, -Infinity], [u, 2, 10, 16, 36, 1, 37]);
row("fraction", function (n) { return n.toString(2); }, [0.5, -2.75]);
row("Number", function (t) { return Number(t); }, texts);
row("parseFloat", function (t) { return parseFloat(t); }, texts);
grid("parseInt", function (t, r) { return parseInt(t, r); }, texts, [u, 2, 10, 16, 36, 1, 37]);
row("isNaN isFinite Boolean", function (t) { return [isNaN(t), isFinite(t), Boolean(t)]; }, texts.concat(numbers));
row("rounding", function (n) { return [Math.abs(n), Math.ceil(n), Math.floor(n), Math.round(n), Math.sqrt(n)]; }, numbers.concat("2.5", u));
grid("pow", function (a, b) { return Math.pow(a, b); }, [0, -0, 1, -1, 2, -2, 0.25, NaN, Infinity, -Infinity], [0, 3, -1, 0.5, 53, NaN, Infinity, -Infinity]);
grid("max min", function (a, b) { return [Math.max(a, b), Math.min(a, b)]; }, [0, -0, 2, NaN, "3", u], [0, -0, -Infinity, NaN]);
print(Math.max(), " ", Math.min(), " ", Math.max(1, 5, 3), " ", Math.min(4), " ", Number(), " ", Math.PI, " ", Number.MAX_VALUE, " ", Number.MIN_VALUE);
row("wrappers", function (w) { return [typeof w, w.valueOf(), w.toString(), !w]; }, [new Number(-0), new Number(), new Boolean(0), new Boolean("x")]);
row("wrong this", function (f) { return f.call("1"); }, [Number.prototype.valueOf, Number.prototype.toString, Boolean.prototype.toString]);
Number.prototype.twice = function () { return typeof this + this * 2; };
print((4).twice(), true.constructor === Boolean);
