// Backtracking: counts the ways to place queens.
function place(row, size, columns, rising, falling) {
    if (row == size) return 1;
    var ways = 0;
    for (var column = 0; column < size; column++) {
        var up = row + column, down = row - column + size;
        if (columns[column] || rising[up] || falling[down]) continue;
        columns[column] = rising[up] = falling[down] = true;
        ways += place(row + 1, size, columns, rising, falling);
        columns[column] = rising[up] = falling[down] = false;
    }
    return ways;
}
function flags(count) {
    var all = [];
    while (all.length < count) all.push(false);
    return all;
}
var size = Number(readline());
print(place(0, size, flags(size), flags(2 * size), flags(2 * size)));
