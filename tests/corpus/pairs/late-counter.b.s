y <- x1
x1 <- x1 - 4000
x1 <- x1 - 3000
if x1 != 0 goto A1
goto E1
[A1] y <- y + 1
