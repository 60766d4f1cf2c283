var x = Number(readline())
;var y = Number(readline())
;print(0);
