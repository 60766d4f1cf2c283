var parts = ["a", "Z", "9", " ", "/", "#", "@", "*", "~", "+", "%", "%2", "%2f", "%23", "%41", "%C3", "%A9", "%c3%a9", "%E2%82%AC",
    "%F0%9F%98%80", "%C0%80", "%ED%A0%80", "%F8", "%u20AC", "%u12", "\u00e9", "\u00df", "\u0130", "\ud83d", "\ude00", "\u0000"];
var coders = [encodeURI, encodeURIComponent, decodeURI, decodeURIComponent, escape, unescape];
var numbers = [0, -0, 1, 0.5, 1.5, 2.5, 9.995, 99.5, 123.456, 1e21, 1e-6, 1e-7, 5e-324, 1.7976931348623157e308, NaN, Infinity];
var digits = [undefined, 0, 1, 2, 3, 7, 20, 21, 22, -1, NaN, "2", 1.9];

for (var round = 0; round < rounds; round++) {
    var text = spell(parts, 4);
    for (var i = 0; i < coders.length; i++) write(attempt(function () { return coders[i](text); }));

    // Enough rounds go through every unit.
    for (var unit = round * 61 % 1024; unit < 65536; unit += 1024) {
        var letter = String.fromCharCode(unit);
        var cases = letter.toUpperCase() + letter.toLocaleLowerCase();
        if (cases != letter + letter) write(show(cases), new RegExp("[" + cases.charAt(0) + "]", "i").test(letter));
        if (/\s/.test(letter)) write(" space ", unit);
    }

    var number = pick([1, -1]) * (below(2) ? pick(numbers) : below(1e6) / pick([1, 7, 1e3, 1e12]));
    var count = pick(digits);
    print(
        show([number, count, [number, null, "a"].toLocaleString()]),
        attempt(function () { return number.toExponential(count); }),
        attempt(function () { return number.toPrecision(count); }),
        attempt(function () { return number.toFixed(count); })
    );
}
