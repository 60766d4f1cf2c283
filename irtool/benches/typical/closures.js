// Makes small functions, and passes them around.
function adder(step) { return function (x) { return x + step; }; }
function compose(first, second) { return function (x) { return second(first(x)); }; }
function main(rounds) {
    var total = 0;
    for (var i = 0; i < rounds; i++) total = compose(adder(i % 7), adder(3))(total) % 1000003;
    return total;
}
print(main(Number(readline())));
