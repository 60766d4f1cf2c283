var x = Number(readline())
;var y = Number(readline())
;function square(a) { return a * a; }
print(square(x) + square(y));
