# Descriptors, metaclasses, slots and subclasses of built-in types.
def attempt(action):
    try:
        print(action())
    except Exception as error:
        print(type(error).__name__)


class Checked:
    def __set_name__(self, owner, name):
        self.name = "_" + name

    def __get__(self, instance, owner):
        return self if instance is None else getattr(instance, self.name)

    def __set__(self, instance, value):
        if value < 0:
            raise ValueError(value)
        setattr(instance, self.name, value)


class Base:
    "The base."

    known = []
    size = Checked()

    def __init_subclass__(cls, tag="none"):
        Base.known.append((cls.__name__, tag))

    def __init__(self, size):
        self.size = size
        self.__secret = 1

    @property
    def double(self):
        return self.size * 2

    @double.setter
    def double(self, value):
        self.size = value // 2

    @classmethod
    def make(cls):
        return cls(1)

    @staticmethod
    def plain():
        return "plain"


class Left(Base, tag="left"):
    def __init__(self, size):
        super().__init__(size + 1)


class Right(Base):
    def __init__(self, size):
        super().__init__(size * 10)


class Both(Left, Right):
    pass


both = Both.make()
both.double += 4
print(both.__dict__, both.plain(), Base.known, Base.__doc__, [it.__name__ for it in Both.__mro__])
attempt(lambda: Base(-1))


class Counting(type):
    made = 0

    def __new__(meta, name, bases, namespace):
        namespace["title"] = name.upper()
        return super().__new__(meta, name, bases, namespace)

    def __call__(cls, *arguments):
        Counting.made += 1
        return super().__call__(*arguments)

    def __len__(cls):
        return Counting.made


class Slotted(metaclass=Counting):
    __slots__ = ("a",)


slotted = Slotted()
attempt(lambda: slotted.a)
slotted.a = 1
attempt(lambda: setattr(slotted, "b", 2))
print(slotted.a, Slotted.title, len(Slotted), type(Slotted))


class Stack(list):
    def top(self):
        return self[-1]

    def __getitem__(self, index):
        return "seen", super().__getitem__(index)


class Defaults(dict):
    def __missing__(self, key):
        return key * 2


class Even(int):
    def __new__(cls, value):
        return super().__new__(cls, value // 2 * 2)


class Loud(str):
    def __str__(self):
        return self.upper()


class Index:
    def __index__(self):
        return 1


stack = Stack([1, 2])
stack += [3]
print(stack, stack.top(), [0] + stack, type(stack).__name__, stack == [1, 2, 3], Defaults(a=1)[4], "abc"[Index() :])
print(Even(7) + 1, 1.5 * Even(3), [5, 6, 7][Even(3)], {Even(5): 1}[4], f"{Loud('a')} {Loud('b'):3}|", "-".join([Loud("c")]))


class Failure(LookupError):
    def __init__(self, code):
        super().__init__(f"code {code}")
        self.code = code


try:
    raise Failure(3)
except (KeyError, LookupError) as failure:
    print(repr(failure), failure.code, failure.args)
