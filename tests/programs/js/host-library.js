function attempt(f) { try { return f(); } catch (e) { return e.name; } }
var numbers = [0, -0, 1, -1.5, 25, 123.456, 0.00001234, 1e-7, 999.99, 1e21, 5e-324, 1.7976931348623157e308, NaN, -Infinity];
for (var i = 0; i < numbers.length; i++) {
    var n = numbers[i];
    print([n.toExponential(), n.toExponential(0), n.toExponential(3), n.toPrecision(), n.toPrecision(1), n.toPrecision(4), n.toPrecision(21), n.toFixed(2)].join(" "));
}
print(attempt(function () { (1).toPrecision(0); }), attempt(function () { (1).toExponential(-1); }), NaN.toPrecision(0), (12).toLocaleString());
var text = "a é€😀;/?#[]%-_.!~*'()@+";
print(encodeURI(text), " ", encodeURIComponent(text), " ", escape(text));
print(decodeURI(encodeURIComponent(text)), " ", decodeURIComponent(encodeURI(text)) == text, " ", unescape(escape(text) + "%u12%4%zz"));
var bad = ["%", "%4", "%zz", "%80", "%C0%80", "%C3", "%C3x", "%E2%82", "%ED%A0%80", "%F4%90%80%80", "%F8%80%80%80%80", "%FF"];
for (i = 0; i < bad.length; i++) if (attempt(function () { return decodeURI(bad[i]); }) != "URIError") print("accepted: ", bad[i]);
print(attempt(function () { encodeURI("\ud800"); }), attempt(function () { encodeURI("\udc00\ud800"); }));
print([1, null, {toLocaleString: function () { return "own"; }}, {toString: function () { return "plain"; }}].toLocaleString());
print("a".localeCompare("b"), "b".localeCompare("a"), "a".localeCompare("a"), "Éß".toLocaleUpperCase(), "É".toLocaleLowerCase());
var random = Math.random();
print(random >= 0 && random < 1, random != Math.random());
var huge = {length: 4294967295, 4294967294: "last"};
print([].splice.call(huge, 4294967294, 1), " ", huge.length, " ", [].unshift.call(huge));
var holders = {
    "this": "eval 1 decodeURI 1 decodeURIComponent 1 encodeURI 1 encodeURIComponent 1 escape 1 unescape 1 Date 7 RegExp 2 Function 1",
    "String.prototype": "match 1 replace 2 search 1 split 2 localeCompare 1 toLocaleLowerCase 0",
    "Number.prototype": "toExponential 1 toPrecision 1 toLocaleString 0",
    "RegExp.prototype": "exec 1 test 1 toString 0",
    "Date": "parse 1 UTC 7",
    "Date.prototype": "setFullYear 3 setUTCMonth 2 setMinutes 3 setTime 1 getUTCDay 0 toLocaleTimeString 0"
};
for (var path in holders) {
    var holder = eval(path), words = holders[path].split(" ");
    for (i = 0; i < words.length; i += 2) {
        var f = holder[words[i]];
        f.length = 9;
        if (f.length != words[i + 1] || holder.propertyIsEnumerable(words[i])) print("wrong: ", path, ".", words[i]);
    }
}
