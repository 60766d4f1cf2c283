# Handlers, generators, scopes and patterns.
import sys


def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__, error)


def exits(way):
    for turn in range(2):
        try:
            try:
                if way == "break":
                    break
                if way == "continue":
                    continue
                if way == "return":
                    return "returned"
                1 // 0
            finally:
                print("inner", turn, sys.exc_info()[0])
        except ZeroDivisionError:
            print("caught")
        finally:
            print("outer", turn)
    return "fell off"


for way in ["break", "continue", "return", "raise"]:
    print(exits(way))

try:
    try:
        {}["key"]
    except KeyError as first:
        raise ValueError("second") from first
except ValueError as second:
    print(repr(second.__cause__), repr(second.__context__), second.__suppress_context__)
attempt(lambda: second)
print(sys.exc_info())


def reraise():
    raise


attempt(reraise)
try:
    try:
        [][0]
    except IndexError:
        reraise()
except LookupError as error:
    print(error)


class Manager:
    def __init__(self, swallows):
        self.swallows = swallows

    def __enter__(self):
        return self.swallows

    def __exit__(self, kind, error, traceback):
        print("exit", kind, error, traceback is None)
        return self.swallows


with Manager(True) as a, Manager(False) as b:
    print(a, b)
    raise OSError("lost")


def inner():
    try:
        sent = yield 1
        print("got", sent)
        yield 2
    except KeyError:
        yield "handled"
    finally:
        print("closed")
    return "result"


def outer():
    print((yield from inner()))
    yield 3


walk = outer()
print(next(walk), walk.send("this"), walk.throw(KeyError("k")), next(walk))
walk = outer()
next(walk)
walk.close()


def counter():
    count = 0

    def step():
        nonlocal count
        count += 1
        return count

    first = step(), step()
    del count
    attempt(lambda: count if False else first)
    return [lambda: i for i in range(3)]


print([made() for made in counter()], [y for x in "ab" if (y := x * 2)], y)
first, *middle, last = range(5)
print(first, middle, last, [*middle, *"ab"], {**{"a": 1}, "b": 2}, 1 < first + 2 < 3 != 4)


def parameters(a, b=2, /, c=3, *rest, d, e=5, **more):
    return a, b, c, rest, d, e, more


attempt(lambda: parameters(1, d=4, a=0))
attempt(lambda: parameters(1, 2, 3, 4))
attempt(lambda: parameters())
print(f"{3.14159:{2 + 6}.{2}f}|{'a'!r:>5}|{first=}|{1234567:010,}", "%(x)5s %(y)c" % {"x": 1, "y": 65})


class Point:
    __match_args__ = ("x", "y")

    def __init__(self, x, y):
        self.x, self.y = x, y


def describe(subject):
    match subject:
        case Point(0, y) | Point(y, 0):
            return f"axis {y}"
        case [1, *rest] if rest:
            return f"list {rest}"
        case {"k": int(number), **others}:
            return f"mapping {number} {others}"
        case str() | None as whole:
            return f"plain {whole}"
    return "none"


print([describe(it) for it in [Point(0, 2), Point(3, 0), Point(1, 1), (1, 2), [1], {"k": 1, "l": 2}, "ab", None]])
for action in [lambda: 1 + "a", lambda: "a" + 1, lambda: int("x"), lambda: None.x, lambda: [].pop(), lambda: 1.0 % 0]:
    attempt(action)
for pair in [(1, 0), (1.0, 0), (1, -0.0), (10**400, 0.0), (7.5, 2)]:
    attempt(lambda: print(divmod(*pair)))
