// Dynamic programming: the edit distance of two words, in a table of rows.
function word(length, seed) {
    var letters = [];
    for (var i = 0; i < length; i++) letters.push("acgt".charAt((seed = (seed * 75 + 74) % 65537) % 4));
    return letters.join("");
}
function distance(a, b) {
    var table = [], i, j;
    for (i = 0; i <= a.length; i++) {
        table.push([i]);
        for (j = 1; j <= b.length; j++) {
            if (i == 0) { table[i].push(j); continue; }
            var change = table[i - 1][j - 1] + (a.charAt(i - 1) == b.charAt(j - 1) ? 0 : 1);
            table[i].push(Math.min(change, table[i - 1][j] + 1, table[i][j - 1] + 1));
        }
    }
    return table[a.length][b.length];
}
var length = Number(readline());
print(distance(word(length, 1), word(length, 2)));
