function attempt(f) { try { return f(); } catch (e) { return e.name; } }
function show(list) {
    if (list === null) return "null";
    for (var parts = [], i = 0; i < list.length; i++) parts.push(list[i] === undefined ? "-" : "<" + list[i] + ">");
    return parts.join("") + (list.index === undefined ? "" : "@" + list.index) + " ";
}
print(show(/((a)|(ab))((c)|(bc))/.exec("abc")), show(/(z)((a+)?(b+)?(c))*/.exec("zaacbbbcac")), show(/(a*)*/.exec("b")));
print(show(/(?=(a+))a*b\1/.exec("baaabac")), show(/(.*?)a(?!(a+)b\2c)\2(.*)/.exec("baaabaac")), show(/^b$/m.exec("a\nb\nc")));
print(/\u00e9[^]\cJ\0\x41/i.test("\u00c9\n\n\0a"), /\u017f/i.test("s"), /[\u212a]/i.test("k"), /^.$/.test("😀"), /^😀+$/.test("😀\ude00"), /^[\ud83d\ude00]$/.test("\ude00"), /\ud83d\ude00/.test("😀"));
var g = /a/g, steps = [];
for (var i = 0; i < 4; i++) steps.push(g.test("aba") + ":" + g.lastIndex);
g.lastIndex = {valueOf: function () { return 2; }};
print(steps, " ", g.exec("aba").index, " ", g.exec());
print(RegExp(g) === g, new RegExp(g) === g, " ", new RegExp(g), " ", RegExp(), " ", RegExp("a/b[/]\n", "mig"), " ", RegExp(null).source);
g.source = "b"; g.global = false;
print(g.source, g.global, g.ignoreCase, g.multiline, delete g.lastIndex, " ", Object.prototype.toString.call(g), typeof g);
var bad = ["(", "a**", "[b-a]", "?", "a{2,1}", "\\", ")"];
for (i = 0; i < bad.length; i++) print(bad[i], " ", attempt(function () { return RegExp(bad[i]); }));
print(attempt(function () { RegExp("a", "x"); }), attempt(function () { g.exec.call({}, ""); }));
print(show("abab".match(/a|/g)), show("abc".match(/x/g)), show("a.c".match(".")), show("abc".match()), "abc".search("c"), "abc".search(/x/));
print("abc".replace("b", "[$$ $& $` $' $1 $0 $]"), " ", "abc".replace(/(a)(x)?/, "$1$2$3$01$10$00"), " ", "abc".replace(/x*/g, "-"));
print("a1b22".replace(/(\d)(\d)?/g, function (all, a, b, at, text) { return "(" + [all, a, b, at, text] + ")"; }), " ", "aa".replace("a", function () { return "$&"; }));
print(show("A<B>bold</B>and".split(/<(\/)?([^<>]+)>/)), show("ab".split(/a*?/)), show("ab".split(/a*/)), show("".split(/x/)), show("".split(/(?:)/)));
print(show("a,b,".split(",")), show("abc".split("", 2)), show("abc".split()), show("abc".split(undefined, 0)), show("a1b".split(/(\d)/, 2)), show("ab".split(/$/)));
var patterns = ["\\W", "[\\W_]", "[^\\W]", "[^a-z]", "[\\u0100-\\uffff]", "s", "[a-z]", "\\u{2}", "\\bs", "\\u00df", "\\u03c3", "[\\u03a3]",
    "\\p{L}", "[\\w-a]", "\\8", "a{", "]", "\\c", "[\\b]", "\\1(s)"];
var texts = ["s", "k", "S", "\u017f", "\u212a", "\u0131", "uu", "\u1e9e", "\u03c2", "p{L}", "-", "8", "a{", "]", "\\c", "\b"];
for (i = 0; i < patterns.length; i++) {
    for (var row = "", j = 0; j < texts.length; j++) row += +RegExp(patterns[i], "i").test(texts[j]);
    print(row, " ", patterns[i]);
}
print(/\ud800\u0041/.test("\ud800A"), /[--a-]+/i.exec("z-A."), /\101\400[\1\cA\c_]\x4\u12/.test("A 0\x1fx4u12"), /(a)\1\2/i.test("aA\2"), /[^]|[]/.test(""));
