var rounds = Number(readline());
var seed = 1;

function below(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

function pick(items) {
    return items[below(items.length)];
}

function spell(parts, most) {
    var text = "";
    for (var count = below(most + 1); count > 0; count--) text += pick(parts);
    return text;
}

function show(value) {
    if (value instanceof Array) {
        var items = [];
        for (var i = 0; i < value.length; i++) items.push(show(value[i]));
        return "[" + items.join() + "]";
    }
    if (value === 0 && 1 / value < 0) return "-0";
    return typeof value == "string" ? "'" + escape(value) + "'" : String(value);
}

function attempt(action) {
    try {
        return show(action());
    } catch (error) {
        return error.name;
    }
}
