"""Hashes, the order of sets, format fields, and the functions of `math` that are exact."""
import math

print(hash(-1), hash(2**61), hash(-(10**30)), hash(1.5), hash(-1e300), hash(()), hash((1, (2.5, -3))), hash(frozenset([4, 9])))
seed, numbers, pairs = 1, set(), set()
for step in range(120):
    seed = seed * 48271 % 2147483647
    (numbers.discard if step % 3 == 2 else numbers.add)(seed % 90 - 20)
    pairs.add((seed % 4, seed % 3))
others = set(range(0, 200, 7))
print(numbers, pairs, numbers.pop(), pairs.pop())
print(numbers & others, others - numbers, others ^ numbers, frozenset(others) | {-5, 0.5})
others -= set(range(150))
print(others, others.copy(), {frozenset([1, 2]): 3}[frozenset([2, 1])], {1} in {frozenset([1])})

print("{0.real} {1[0]} {row[key]:>{2}}".format(3, "xy", 4, row={"key": 1.5}), "%(a)s %(b)05.1f" % {"a": None, "b": 2})
print(math.log2(2**40), math.log10(1e-5), math.log10(1000), math.frexp(-12.0), math.ldexp(3, -1075), math.modf(-2.5))
print(slice(None, None, -2).indices(5), range(3, 30, 4).index(11), id(others) == id(others), id([numbers]) != id(numbers))
