// Bit operations: a 16-bit cyclic redundancy check.
function main(count) {
    var check = 0xFFFF;
    for (var i = 0; i < count; i++) {
        check ^= i & 255;
        for (var bit = 0; bit < 8; bit++) check = check & 1 ? (check >> 1) ^ 0xA001 : check >> 1;
    }
    return check;
}
print(main(Number(readline())));
