z1 <- x1
[A1] if x1 != 0 goto A2
goto B1
[A2] x1 <- x1 - 1
y <- y + 1
goto A1
[B1] if z1 != 0 goto B2
goto E1
[B2] z1 <- z1 - 1
y <- y + 1
goto B1
