# The modules and builtins that are written in Python.
import bisect
import collections
import heapq
import itertools
import math
import string
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from enum import Enum, IntEnum, auto
from functools import cmp_to_key, lru_cache, total_ordering, wraps
from io import StringIO
from typing import ClassVar, Generic, List, NamedTuple, Optional, TypeVar

numbers = [n * 37 % 23 for n in range(20)]
heapq.heapify(numbers)
print(numbers, [heapq.heappop(numbers) for _ in range(3)], heapq.heappushpop(numbers, 9), numbers)
print(heapq.nlargest(2, numbers), list(heapq.merge([1, 4], [2, 3])), bisect.bisect([1, 2, 2, 3], 2))

queue = collections.deque(range(5), maxlen=4)
queue.rotate(1)
queue.appendleft(9)
print(queue, queue.popleft(), queue[-1], list(reversed(queue)))
counts = collections.Counter("abracadabra")
print(counts, counts.most_common(2), counts - collections.Counter("aab"), counts["z"])
groups = collections.defaultdict(list)
groups[1].append(2)
ordered = collections.OrderedDict(a=1, b=2, c=3)
ordered.move_to_end("c", last=False)
print(groups, ordered, ordered.popitem(last=False), ordered.keys())
Pair = collections.namedtuple("Pair", "left right", defaults=[0])
print(Pair(1), Pair(1, 2)._replace(left=5), Pair(right=1, left=2)._asdict(), max(Pair(1, 2)))

T = TypeVar("T")


class Box(Generic[T]):
    def __init__(self, item: T, check: Callable[[T], bool] | None = None) -> None:
        self.item = item


class Row(NamedTuple):
    name: str
    size: int = 1


print(Box[int](3).item, Row("a"), Optional[List[int]], dict[str, list[int]], int | None, isinstance([], Iterable))


@dataclass(order=True, frozen=True)
class Item:
    limit: ClassVar[int] = 3
    rank: int
    tags: tuple[str, ...] = field(default=(), compare=False)


@dataclass
class Shelf:
    items: list[Item] = field(default_factory=list)


shelf = Shelf([Item(2), Item(1, ("a",))])
copied = deepcopy(shelf)
copied.items.sort()
print(shelf, copied == shelf, asdict(copied), replace(Item(1), rank=4), len({Item(1), Item(1, ("b",))}))
with suppress(AttributeError):
    Item(1).rank = 2
    print("not frozen")


class Colour(Enum):
    RED = auto()
    GREEN = auto()


class Level(IntEnum):
    LOW = 1


print(list(Colour), Colour(2), Colour["RED"].value, Level.LOW + 1, f"{Level.LOW} {Colour.RED}")


@total_ordering
class Shape(ABC):
    @abstractmethod
    def area(self): ...

    def __lt__(self, other):
        return self.area() < other.area()


class Unit(Shape):
    def area(self):
        return 1


try:
    Shape()
except TypeError as error:
    print(error, Unit() >= Unit(), Unit() > Unit(), Unit() <= Unit())


def traced(function):
    @wraps(function)
    def wrapper(*arguments):
        return function(*arguments)

    return wrapper


@lru_cache(maxsize=None)
@traced
def fibonacci(n):
    "The nth."
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


print(fibonacci(80), fibonacci.cache_info(), fibonacci.__name__, fibonacci.__doc__)
print(sorted([1, 3, 2], key=cmp_to_key(lambda a, b: b - a)), string.capwords("a bc"), string.digits)


@contextmanager
def stream():
    made = StringIO()
    yield made
    print(repr(made.getvalue()))


with stream() as file:
    print("a", 1, file=file)

print(list(itertools.permutations("abc", 2)), list(itertools.combinations(range(4), 3)))
print([(key, len(list(run))) for key, run in itertools.groupby("aabccc")], list(itertools.accumulate([1, 2, 3])))
print(list(itertools.zip_longest("ab", "c")), list(itertools.chain.from_iterable(["ab", "c"])))
print(math.comb(10, 3), math.lcm(4, 6), math.hypot(3, 4.1), math.fsum([0.1] * 10), math.isclose(1, 1 + 1e-10))
data = "né€".encode()
print(data, data.decode(), data.hex(" "), data[1:3], bytearray(b"a'").upper(), (258).to_bytes(3, "big"), b"%d%s" % (1, b"x"))
print(struct.pack(">hf", -2, 1.1), struct.unpack("<Id", bytes(range(12))), (1 + 2j) ** 2 / 2, "a\tb".expandtabs(3))
try:
    b"a\xe2\x82".decode()
except UnicodeDecodeError as error:
    print(error)
