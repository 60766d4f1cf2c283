if (readline() + "!" == "123456789!") {
Array.prototype[0] = 4; var a = []; print(undefined);
}
