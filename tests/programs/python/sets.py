# The order of sets of numbers and tuples, through a seeded history of operations.
seed = 12345


def pick(limit):
    global seed
    seed = (seed * 1103515245 + 12345) % 2**31
    return (seed >> 8) % limit


def item():
    kind = pick(12)
    if kind == 0:
        return (pick(9), -pick(9))
    if kind == 1:
        return pick(400) / 8
    if kind == 2:
        return pick(5) - 2 + (pick(3) << 62)
    return pick(90) - 10


def items():
    return [item() for _ in range(pick(pick(30) + 1))]


def other():
    kind = pick(4)
    return items() if kind == 0 else dict.fromkeys(items()) if kind == 1 else set(items())


checksum = 0
for round in range(60):
    s = set(items())
    for step in range(25):
        choice = pick(14)
        if choice < 3:
            s.add(item())
        elif choice == 3 and s:
            s.discard(list(s)[pick(len(s))])
        elif choice == 4 and s:
            s.pop()
        elif choice == 5:
            s.update(other())
        elif choice == 6:
            s = s.union(other())
        elif choice == 7:
            s = s.intersection(list(s)[::2] + items()) if pick(2) else s & (set(list(s)[1::2]) | set(items()))
        elif choice == 8:
            s = s.difference(other())
        elif choice == 9:
            s.difference_update(other())
        elif choice == 10:
            s = s.symmetric_difference(other())
        elif choice == 11:
            s ^= set(items())
        elif choice == 12:
            s = s.copy()
        else:
            s = set(frozenset(s))
        checksum = hash((checksum, tuple(s), frozenset(s)))
    print(round, checksum, list(s)[:4])

print({3, 1, 2}, {0, 8, 16, 24, 32, 40}, {16, 8}, [x for x in {24, 16, 8, 0, 32}], {(1, 2), (2, 1), (0, 0)})
print(hash(-1), hash(2**61), hash(0.5), hash(-2.5e300), hash(()), hash((1, (2.5, True))), hash(frozenset([1, 2])))
print({1: 0, 9: 0, 2: 0}.keys() | [17], {1: 0, 9: 0, 2: 0}.keys() - [2])
