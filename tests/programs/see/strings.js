// String and its methods.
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
var u, texts = ["", "a", "abcabc", "a,b,,c", "h\u00e9\ud83d\ude00"], places = [u, 0, 1, 2.7, -1, -2, 6, 99, -99, NaN, Infinity, "1"];
grid("charAt", function (s, i) { return [s.charAt(i), s.charCodeAt(i)]; }, texts, places);
grid("from", function (s, i) { return [s.slice(i), s.substring(i), s.substr(i), s.indexOf("c", i), s.lastIndexOf("a", i), s.indexOf("", i), s.lastIndexOf("", i)]; }, texts, places);
grid("to", function (s, i) { return [s.slice(2, i), s.substring(2, i), s.substr(1, i)]; }, texts, places);
grid("search", function (s, t) { return [s.indexOf(t), s.lastIndexOf(t), s.split(t), s.split(t, 2), s.split(t, 0)]; }, texts, [u, "", "a", ",", "bc", "\u00e9", "abcabcd"]);
row("case", function (s) { return [s.toUpperCase(), s.toLowerCase(), s.length]; }, ["", "aZ@[`{9", "\u4e2dx\ud83d\ude00", "\u00e9\u00c9\u00d7"]);
row("fromCharCode", function (n) { return String.fromCharCode(n, 66); }, [65, 65601, -1, NaN, "97", 233, 55357]);
row("generic", function (v) { return String.prototype.charAt.call(v, 1); }, [123, true, [1, 2], {}]);
row("wrong this", function (v) { return String.prototype.valueOf.call(v); }, ["a", 1, {}]);
var w = new String("abc");
w.length = 9; w.extra = 1;
print(w.length, delete w.length, w.extra, typeof w, w == "abc", w === "abc", String(), String(null), String.fromCharCode(), "a".concat(1, [2, 3]));
String.prototype.shout = function () { return this + "!"; };
"x".lost = 1;
print("hi".shout(), "x".lost);
for (var digits = "", i = 0; i < 200; i++) digits += i;
var table = {};
table[digits] = 1;
print(digits.length, digits.slice(-5), table[digits.slice(0, 100) + digits.slice(100)], digits < digits + "0", "\ud83d" + "\ude00");
