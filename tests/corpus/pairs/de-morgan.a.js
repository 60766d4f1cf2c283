var x = Number(readline())
;var y = Number(readline())
;print(~(x & y));
