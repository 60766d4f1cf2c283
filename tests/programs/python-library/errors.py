"""The errors of built-in operations, with their messages, and how exceptions are linked."""
import sys


def show(action):
    try:
        action()
    except Exception as error:
        print(type(error).__name__, error.args)


class Plain:
    pass


zero, nothing, text, items, table = 0, None, "ab", [1], {"a": 1}
for action in [
    lambda: 1 / zero, lambda: 1 // zero, lambda: 1 % zero, lambda: 1.0 / zero, lambda: 1.0 // zero, lambda: 1.0 % zero,
    lambda: divmod(1.0, zero), lambda: zero ** -1, lambda: 1 << zero - 1,
    lambda: items[3], lambda: text[3], lambda: ()[zero], lambda: range(2)[5], lambda: items[text], lambda: text[text],
    lambda: [].pop(), lambda: items.pop(4), lambda: items.index(text), lambda: items.remove(5), lambda: (1,).index(2),
    lambda: table[1, 2], lambda: {}.popitem(), lambda: set().pop(), lambda: {1}.remove(2), lambda: {items: 1},
    lambda: int(text), lambda: int("9", 8), lambda: float(text), lambda: int(nothing), lambda: chr(-1),
    lambda: text + 1, lambda: items * text, lambda: nothing - 1, lambda: text < 1, lambda: -text,
    lambda: len(zero), lambda: zero(), lambda: nothing[0], lambda: 1 in zero, lambda: list(zero), lambda: range(text),
    lambda: nothing.size, lambda: Plain().size, lambda: Plain.size, lambda: Plain(1),
    lambda: [a for a, b in [(1,)]], lambda: [a for a, b in ["abc"]], lambda: [a for a, b in [1]],
    lambda: max([]), lambda: "".join(items), lambda: text.index("z"), lambda: "%d" % text, lambda: "%s %s" % (1,),
    lambda: next(iter(())), lambda: list(zip(text, items, strict=True)), lambda: [table.pop(key) for key in table],
]:
    show(action)

try:
    try:
        items[3]
    except LookupError as first:
        raise ValueError("second") from first
except ValueError as error:
    print(repr(error), repr(error.__cause__), error.__context__ is error.__cause__, error.__suppress_context__)

try:
    try:
        raise KeyError("inner")
    finally:
        print(sys.exc_info()[0])
        1 // zero
except ArithmeticError as error:
    print(repr(error.__context__), error.__cause__, sys.exc_info()[1] is error)
print(sys.exc_info())

mixed = [3, 1, 2, "x", 0]
show(mixed.sort)
print(mixed)

try:
    sys.exit(4)
except SystemExit as request:
    print("still here", request.code)
print(OSError(99, "gone"), OSError(99, "gone").errno, KeyError("k"), repr(Exception(1, 2)))
