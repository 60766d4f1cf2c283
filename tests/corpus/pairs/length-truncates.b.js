if (readline() + "!" == "123456789!") {
var a = [1, 2]; a.length = 1; print(2);
}
