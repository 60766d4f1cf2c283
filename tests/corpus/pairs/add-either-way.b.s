y <- x2
[A1] if x1 != 0 goto A2
goto E1
[A2] x1 <- x1 - 1
y <- y + 1
goto A1
