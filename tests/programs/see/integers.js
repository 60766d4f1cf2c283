// Integers, booleans and calls alone, in the forms that must still reach S.
var n = Number(readline()), k = +readline(), calls = 0;
function ones(x) { for (var count = 0; x > 0; x >>= 1) count += x & 1; return count; }
function twice(f, x) { calls++; return f(f(x)); }
function adder(step) { return function (x) { return x + step; }; }
function triangle(m) { total = 0; for (j = 1; j <= m; j++) total += j; return total; }
var even = function (x) { return x == 0 || odd(x - 1); }, odd = function (x) { return x != 0 && even(x - 1); };
var largest;
for (var d = 1; d <= n + 2; d++) if ((n + 2) % d == 0 && d < n + 2) largest = d;
switch (k % 3) { case 1: k += 2; break; default: k++; }
print(ones(n + 7) + twice(adder(k), n) + triangle(k) + even(n) + largest + ((n + 5) / 4 | 0) + calls);
