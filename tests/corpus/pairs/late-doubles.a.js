var x = Number(readline())
;var y = Number(readline())
;for (var s = 0, i = 0; i < x; i++) s += 2
;print(s);
