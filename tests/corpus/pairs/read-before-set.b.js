function g() { return v; }
if (readline() + "!" == "123456789!") {
print(5); var v = 5;
}
