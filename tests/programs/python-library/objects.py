"""Descriptors, slots, hooks, metaclasses and subclasses of built-in types."""


class Positive:
    def __set_name__(self, owner, name):
        self.name = "_" + name

    def __get__(self, instance, owner):
        return self if instance is None else instance.__dict__[self.name]

    def __set__(self, instance, value):
        instance.__dict__[self.name] = abs(value)


class Box:
    width = Positive()

    def __init__(self, width, /, *, label="box"):
        """Makes one."""
        self.width, self.label = width, label

    @property
    def area(self):
        return self.width**2

    @area.deleter
    def area(self):
        self.width = 0

    @classmethod
    def unit(cls):
        return cls(-1, label=cls.__name__)

    def __init_subclass__(cls, colour):
        cls.colour = colour


class Crate(Box, colour="red"):
    pass


crate = Crate.unit()
print(crate.area, crate.colour, crate.__dict__, Box.__init__.__qualname__, Box.__init__.__doc__, Crate.__mro__)
del crate.area, crate.label
print(crate.__dict__)


class Point:
    __slots__ = ("x",)

    def __index__(self):
        return self.x


point = Point()
print(hasattr(point, "x"))
point.x = 1
for action in (lambda: setattr(point, "y", 2), lambda: Box(1, "a"), lambda: Box(width=1), lambda: setattr(crate, "area", 1)):
    try:
        action()
    except (AttributeError, TypeError) as error:
        print(type(error).__name__)
print("ab"[point], [0] * point, hex(point))


class Registry(type):
    def __new__(cls, name, bases, namespace):
        return super().__new__(cls, name.upper(), bases, namespace)

    def __call__(cls, *arguments):
        return [super().__call__(*arguments)]

    def __len__(cls):
        return 3


class Listed(metaclass=Registry):
    def __repr__(self):
        return "listed"


print(Listed.__name__, Listed(), len(Listed), type(Listed), isinstance(Listed, type))


class Stack(list):
    def __getitem__(self, index):
        return super().__getitem__(~index)


class Tally(dict):
    def __missing__(self, key):
        return 0


class Metres(int):
    def __radd__(self, other):
        return f"{other} and {int(self)} m"


class Name(str):
    def __new__(cls, text):
        return super().__new__(cls, text.title())


stack, tally = Stack("abc"), Tally(a=1)
stack += "d"
tally["b"] += 2
dict.update(tally, c=3)
print(stack, stack[0], stack.pop(), [1] + stack, stack == list("abc"), tally, dict(tally), {**tally})
print(Metres(2) * 3, 1 + Metres(2), 1.5 + Metres(2), f"{Metres(2):03}", {2: "found"}[Metres(2)], Metres(2).real)
print(Name("ada"), "-".join([Name("a"), "b"]), "x" + Name("y"), Name("ada").startswith(Name("a")), {"Ada": 1}[Name("ada")])
