var atoms = ["a", "a", "b", "b", "c", "A", ".", "\\w", "\\W", "\\d", "\\s", "\\S", "[ab]", "[^a]", "[a-c]", "[^\\W1]", "[\\d-b]",
    "\\1", "\\2", "\\b", "\\B", "^", "$", "\u00e9", "\u017f", "[\u00e0-\u0101]", "[^\u00c9]", "\\x61", "\\n", "[]", "[^]"];
var counts = ["", "", "", "", "*", "+", "?", "*?", "+?", "??", "{2}", "{0,2}", "{1,}", "{1,2}?", "{0}"];
var scraps = ["a", "(", ")", "(?", ":", "=", "[", "]", "^", "-", "\\", "\\", "c", "x", "u", "0", "1", "8", "41", "{", "}", ",",
    "*", "?", "|", "/", "\n", "b", "d", "_", "<", "k", "$"];
var letters = ["a", "a", "b", "b", "c", "A", "B", "1", " ", "\n", "\u00e9", "\u00c9", "s", "\u017f", "\ufeff", "-"];
var templates = ["$1", "$2", "$&", "$`", "$'", "$$", "$", "$0", "$01", "$10", "x"];

function alternatives(depth) {
    var source = "";
    for (var terms = below(3) + 1; terms > 0; terms--) {
        var isGroup = depth > 0 && below(3) == 0;
        source += isGroup ? pick(["(", "(", "(", "(?:", "(?=", "(?!"]) + alternatives(depth - 1) + ")" : pick(atoms);
        source += pick(counts);
    }
    return below(4) == 0 ? source + "|" + alternatives(depth - 1) : source;
}

function uses(source, flags, text) {
    var regexp = new RegExp(source, flags);
    regexp.lastIndex = below(4) - 1;
    var found = regexp.exec(text);
    return [
        String(regexp), found, found && found.index, regexp.lastIndex, regexp.test(text), regexp.lastIndex,
        text.match(regexp), text.search(regexp), text.split(regexp), text.split(regexp, below(3)),
        text.replace(regexp, spell(templates, 3)), text.replace(regexp, function (all, second) { return "<" + second + ">"; })
    ];
}

for (var round = 0; round < rounds; round++) {
    var isScrap = below(3) == 0;
    var source = isScrap ? spell(scraps, 6) : alternatives(2);
    var flags = below(40) == 0 ? pick(["gg", "x"]) : pick(["", "g", "i", "m", "gim"]);
    var text = spell(isScrap ? scraps : letters, 8);
    print(show([source, flags, text]), attempt(function () { return uses(source, flags, text); }));
    var part = spell(letters, 1);
    print(show([text.split(part), text.split(), text.replace(part, spell(templates, 2)), text.localeCompare(part)]));
}
