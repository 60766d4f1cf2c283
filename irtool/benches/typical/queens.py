# Backtracking: counts the ways to place queens.
def place(row, size, columns, rising, falling):
    if row == size:
        return 1
    ways = 0
    for column in range(size):
        up, down = row + column, row - column + size
        if columns[column] or rising[up] or falling[down]:
            continue
        columns[column] = rising[up] = falling[down] = True
        ways += place(row + 1, size, columns, rising, falling)
        columns[column] = rising[up] = falling[down] = False
    return ways
size = int(input())
print(place(0, size, [False] * size, [False] * (2 * size), [False] * (2 * size)))
