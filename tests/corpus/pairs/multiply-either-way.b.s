[C1] if x2 != 0 goto C2
goto E1
[C2] x2 <- x2 - 1
z1 <- x1
[A1] if z1 != 0 goto A2
goto C1
[A2] z1 <- z1 - 1
y <- y + 1
goto A1
