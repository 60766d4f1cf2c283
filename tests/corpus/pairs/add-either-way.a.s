[A1] if x1 != 0 goto A2
goto B1
[A2] x1 <- x1 - 1
y <- y + 1
goto A1
[B1] if x2 != 0 goto B2
goto E1
[B2] x2 <- x2 - 1
y <- y + 1
goto B1
