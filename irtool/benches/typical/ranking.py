# Sorts records with the library's sort, by a function of the program.
def main(count):
    rows, seed, total = [], 1, 0
    for i in range(count):
        seed = (seed * 75 + 74) % 65537
        rows.append({"score": seed, "number": i})
    rows.sort(key=lambda row: row["score"])
    for row in rows:
        total = (total * 31 + row["number"]) % 1000003
    return total
print(main(int(input())))
