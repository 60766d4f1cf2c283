function g() { return v; }
if (readline() + "!" == "123456789!") {
print(g()); var v = 5;
}
