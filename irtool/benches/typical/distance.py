# Dynamic programming: the edit distance of two words, in a table of rows.
def word(length, seed):
    letters = []
    for i in range(length):
        seed = (seed * 75 + 74) % 65537
        letters.append("acgt"[seed % 4])
    return "".join(letters)
def distance(a, b):
    table = [list(range(len(b) + 1))]
    for i in range(1, len(a) + 1):
        table.append([i])
        for j in range(1, len(b) + 1):
            change = table[i - 1][j - 1] + (0 if a[i - 1] == b[j - 1] else 1)
            table[i].append(min(change, table[i - 1][j] + 1, table[i][j - 1] + 1))
    return table[len(a)][len(b)]
length = int(input())
print(distance(word(length, 1), word(length, 2)))
