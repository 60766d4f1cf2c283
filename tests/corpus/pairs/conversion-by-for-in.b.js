if (readline() + "!" == "123456789!") {
var o = {}; var a = [1, 2]; a["to" + "String"] = a.pop;  print(a.length);
}
