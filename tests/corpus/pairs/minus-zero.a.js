var x = Number(readline())
;var y = Number(readline())
;print(1 / (x + 0));
