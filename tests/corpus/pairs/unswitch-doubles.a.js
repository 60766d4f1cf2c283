var x = Number(readline())
;var y = Number(readline())
;for (var s = 0, i = 0; i < x; i++) if (y > 0) s += i; else s -= y
;print(s);
