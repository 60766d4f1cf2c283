if (readline() + "!" == "123456789!") {
var o = {}; o[0] = 1; o["0"] = 2; print(o[0]);
}
