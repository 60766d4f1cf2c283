var x = Number(readline())
;var y = Number(readline())
;for (var s = 0, i = 0; i < x; i++) s += s == 15000 ? 3 : 2
;print(s);
