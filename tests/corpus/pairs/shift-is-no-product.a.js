var x = Number(readline())
;var y = Number(readline())
;print((x | 0) * 2);
