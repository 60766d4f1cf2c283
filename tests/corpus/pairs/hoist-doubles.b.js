var x = Number(readline())
;var y = Number(readline())
;var q = y * y
;for (var s = 0, i = 0; i < x; i++) s = q + s
;print(s);
