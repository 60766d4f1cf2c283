var x = Number(readline())
;var y = Number(readline())
;print(x + 0.25 == 123456.875 * 3 ? 1 : 0);
