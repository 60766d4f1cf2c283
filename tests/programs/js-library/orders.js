for (var round = 0; round < rounds; round++) {
    var items = [];
    for (var count = below(round % 8 ? 12 : 90); count > 0; count--) items.push(below(9) ? below(50) : undefined);
    var asked = [];
    items.sort(function (a, b) {
        asked.push(a + "?" + b);
        return below(3) - 1;
    });
    print(items, " ", asked, " ", items.sort());

    var sparse = below(4) ? [] : {};
    for (count = below(40); count > 0; count--) {
        var key = pick([below(20), below(3000), Math.pow(2, below(33)), 4294967294, "tag", "-1"]);
        if (below(5)) sparse[key] = 0;
        else delete sparse[key];
    }
    var keys = [];
    for (key in sparse) keys.push(key);
    print(keys, " ", sparse.length);
}
