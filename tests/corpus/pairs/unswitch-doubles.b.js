var x = Number(readline())
;var y = Number(readline())
;var s = 0, i = 0
;if (y > 0) for (; i < x; i++) s += i
;else for (; i < x; i++) s -= y
;print(s);
