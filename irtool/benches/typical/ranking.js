// Sorts records with the library's sort, by a function of the program.
function main(count) {
    var rows = [], seed = 1, total = 0, i;
    for (i = 0; i < count; i++) {
        seed = (seed * 75 + 74) % 65537;
        rows.push({ score: seed, number: i });
    }
    rows.sort(function (a, b) { return a.score - b.score; });
    for (i = 0; i < count; i++) total = (total * 31 + rows[i].number) % 1000003;
    return total;
}
print(main(Number(readline())));
