"""`deque`, `defaultdict`, `OrderedDict`, `Counter` and `namedtuple`."""

from typing import Any

from operator import index as as_index

from .types import GenericAlias

_KEYWORDS = (
    "False None True and as assert async await break class continue def del elif else except finally for from global "
    "if import in is lambda nonlocal not or pass raise return try while with yield"
)


class deque:
    """Its items are the end of a list, from `_head` on. The slots before that are room to grow to the left."""

    _is_sequence_ = True
    __class_getitem__: Any = classmethod(GenericAlias)
    __slots__ = ("_slots", "_head", "_maxlen", "_changes")
    _slots: list[Any]
    _head: int
    _maxlen: Any
    _changes: int

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        made = object.__new__(cls)
        made._slots, made._head, made._maxlen, made._changes = [], 0, None, 0
        return made

    def __init__(self, iterable: Any = (), maxlen: Any = None) -> None:
        if maxlen is not None and as_index(maxlen) < 0:
            raise ValueError("maxlen must be non-negative")
        self._maxlen = maxlen
        self._replace([])
        deque.extend(self, iterable)

    @property
    def maxlen(self) -> Any:
        return self._maxlen

    def _list(self) -> list[Any]:
        return self._slots[self._head :]

    def _replace(self, items: list[Any]) -> None:
        self._slots, self._head = items, 0
        self._changes += 1

    def _slot(self, key: Any) -> int:
        position, length = as_index(key), len(self._slots) - self._head
        if not -length <= position < length:
            raise IndexError("deque index out of range")
        return self._head + position % length

    def _walk(self, slots: Any, changes: int) -> Any:
        for slot in slots:
            if changes != self._changes:
                break
            yield self._slots[slot]
        if changes != self._changes:
            raise RuntimeError("deque mutated during iteration")

    def append(self, item: Any) -> None:
        self._slots.append(item)
        self._changes += 1
        if self._maxlen is not None and len(self._slots) - self._head > self._maxlen:
            deque.popleft(self)

    def appendleft(self, item: Any) -> None:
        if self._head == 0:
            self._head = len(self._slots) + 1
            self._slots = [None] * self._head + self._slots
        self._head -= 1
        self._slots[self._head] = item
        self._changes += 1
        if self._maxlen is not None and len(self._slots) - self._head > self._maxlen:
            self._slots.pop()

    def pop(self) -> Any:
        if self._head == len(self._slots):
            raise IndexError("pop from an empty deque")
        self._changes += 1
        return self._slots.pop()

    def popleft(self) -> Any:
        slots, head = self._slots, self._head
        if head == len(slots):
            raise IndexError("pop from an empty deque")
        item, slots[head] = slots[head], None
        self._head = head + 1
        self._changes += 1
        if head > 32 and 4 * head > 3 * len(slots):
            self._replace(self._list())
        return item

    def extend(self, items: Any) -> None:
        for item in self._list() if items is self else items:
            deque.append(self, item)

    def extendleft(self, items: Any) -> None:
        for item in self._list() if items is self else items:
            deque.appendleft(self, item)

    def insert(self, position: int, item: Any) -> None:
        items = self._list()
        if len(items) == self._maxlen:
            raise IndexError("deque already at its maximum size")
        items.insert(position, item)
        self._replace(items)

    def remove(self, item: Any) -> None:
        deque.__delitem__(self, deque.index(self, item))

    def index(self, item: Any, *bounds: int) -> int:
        items = self._list()
        positions = range(len(items))[slice(bounds[0] if bounds else None, bounds[1] if len(bounds) > 1 else None)]
        for position in positions:
            if items[position] is item or items[position] == item:
                return position
        raise ValueError(f"{item!r} is not in deque")

    def count(self, item: Any) -> int:
        return self._list().count(item)

    def clear(self) -> None:
        self._replace([])

    def copy(self) -> Any:
        return type(self)(self) if self._maxlen is None else type(self)(self, self._maxlen)

    def reverse(self) -> None:
        self._replace(self._list()[::-1])

    def rotate(self, steps: int = 1) -> None:
        length = len(self._slots) - self._head
        right = as_index(steps) % length if length else 0
        if right <= length // 2:
            for _ in range(right):
                deque.appendleft(self, deque.pop(self))
        else:
            for _ in range(length - right):
                deque.append(self, deque.popleft(self))

    def __copy__(self) -> Any:
        return deque.copy(self)

    def __len__(self) -> int:
        return len(self._slots) - self._head

    def __iter__(self) -> Any:
        return self._walk(range(self._head, len(self._slots)), self._changes)

    def __reversed__(self) -> Any:
        return self._walk(range(len(self._slots) - 1, self._head - 1, -1), self._changes)

    def __contains__(self, item: Any) -> bool:
        return item in self._list()

    def __getitem__(self, key: Any) -> Any:
        return self._slots[self._slot(key)]

    def __setitem__(self, key: Any, item: Any) -> None:
        self._slots[self._slot(key)] = item

    def __delitem__(self, key: Any) -> None:
        del self._slots[self._slot(key)]
        self._changes += 1

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, deque):
            raise TypeError(f'can only concatenate deque (not "{type(other).__name__}") to deque')
        return deque.__iadd__(deque.copy(self), other)

    def __iadd__(self, items: Any) -> Any:
        deque.extend(self, items)
        return self

    def __mul__(self, count: Any) -> Any:
        return deque.__imul__(deque.copy(self), count)

    def __rmul__(self, count: Any) -> Any:
        return deque.__mul__(self, count)

    def __imul__(self, count: Any) -> Any:
        deque.__init__(self, self._list() * count, self._maxlen)
        return self

    def __eq__(self, other: Any) -> Any:
        return self._list() == other._list() if isinstance(other, deque) else NotImplemented

    def __lt__(self, other: Any) -> Any:
        return self._list() < other._list() if isinstance(other, deque) else NotImplemented

    def __le__(self, other: Any) -> Any:
        return self._list() <= other._list() if isinstance(other, deque) else NotImplemented

    def __repr__(self) -> str:
        bound = "" if self._maxlen is None else f", maxlen={self._maxlen}"
        return f"{type(self).__name__}({self._list()!r}{bound})"


def _united(made: Any, other: Any) -> Any:
    if not isinstance(other, dict):
        return NotImplemented
    made.update(other)
    return made


class defaultdict(dict):  # type: ignore[type-arg]
    __class_getitem__: Any = classmethod(GenericAlias)
    __slots__ = ("default_factory",)

    def __init__(self, factory: Any = None, /, *arguments: Any, **keywords: Any) -> None:
        if factory is not None and not callable(factory):
            raise TypeError("first argument must be callable or None")
        self.default_factory = factory
        dict.update(self, *arguments, **keywords)

    def __missing__(self, key: Any) -> Any:
        if self.default_factory is None:
            raise KeyError(key)
        value = self[key] = self.default_factory()
        return value

    def copy(self) -> Any:
        return type(self)(self.default_factory, self)

    def __or__(self, other: Any) -> Any:
        return _united(defaultdict.copy(self), other)

    def __ror__(self, other: Any) -> Any:
        return _united(type(self)(self.default_factory, other), self) if isinstance(other, dict) else NotImplemented

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.default_factory!r}, {dict.__repr__(self)})"


class _OrderedView:
    """A view of an `OrderedDict`, which differs from that of a `dict` in its name."""

    def __init__(self, name: str, view: Any) -> None:
        self._name = name
        self._view = view

    def __repr__(self) -> str:
        return f"odict_{self._name}({list(self._view)!r})"

    def __iter__(self) -> Any:
        return iter(self._view)

    def __reversed__(self) -> Any:
        return reversed(self._view)

    def __len__(self) -> int:
        return len(self._view)

    def __contains__(self, item: Any) -> bool:
        return item in self._view

    def isdisjoint(self, other: Any) -> Any:
        return self._view.isdisjoint(other)

    def __eq__(self, other: Any) -> Any:
        return self._view == other

    def __lt__(self, other: Any) -> Any:
        return self._view < other

    def __le__(self, other: Any) -> Any:
        return self._view <= other

    def __gt__(self, other: Any) -> Any:
        return self._view > other

    def __ge__(self, other: Any) -> Any:
        return self._view >= other

    def __and__(self, other: Any) -> Any:
        return self._view & set(other)

    def __or__(self, other: Any) -> Any:
        return self._view | set(other)

    def __xor__(self, other: Any) -> Any:
        return self._view ^ set(other)

    def __sub__(self, other: Any) -> Any:
        return self._view - set(other)

    def __rsub__(self, other: Any) -> Any:
        return other - self._view

    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__


class OrderedDict(dict):  # type: ignore[type-arg]
    __class_getitem__: Any = classmethod(GenericAlias)

    def __init__(self, source: Any = (), /, **keywords: Any) -> None:
        OrderedDict.update(self, source, **keywords)

    def update(self, source: Any = (), /, **keywords: Any) -> None:
        for key, value in dict(source, **keywords).items():
            self[key] = value

    def setdefault(self, key: Any, default: Any = None) -> Any:
        if key not in self:
            self[key] = default
        return self[key]

    def popitem(self, last: bool = True) -> Any:
        if not dict.__len__(self):
            raise KeyError("dictionary is empty")
        if last:
            return dict.popitem(self)
        key = next(dict.__iter__(self))
        return key, dict.pop(self, key)

    def move_to_end(self, key: Any, last: bool = True) -> None:
        moved = {key: dict.pop(self, key)}
        if not last:
            moved.update(dict.items(self))
            dict.clear(self)
        dict.update(self, moved)

    def keys(self) -> Any:
        return _OrderedView("keys", dict.keys(self))

    def values(self) -> Any:
        return _OrderedView("values", dict.values(self))

    def items(self) -> Any:
        return _OrderedView("items", dict.items(self))

    def copy(self) -> Any:
        return type(self)(self)

    def __or__(self, other: Any) -> Any:
        return _united(OrderedDict.copy(self), other)

    def __ror__(self, other: Any) -> Any:
        return _united(type(self)(other), self) if isinstance(other, dict) else NotImplemented

    def __eq__(self, other: Any) -> Any:
        is_equal = dict.__eq__(self, other)
        return list(self) == list(other) if is_equal is True and isinstance(other, OrderedDict) else is_equal

    def __ne__(self, other: Any) -> Any:
        is_equal = OrderedDict.__eq__(self, other)
        return is_equal if is_equal is NotImplemented else not is_equal

    def __repr__(self) -> str:
        return f"{type(self).__name__}({repr(list(self.items())) if self else ''})"


class Counter(dict):  # type: ignore[type-arg]
    __class_getitem__: Any = classmethod(GenericAlias)

    def __init__(self, source: Any = None, /, **counts: Any) -> None:
        self.update(source, **counts)

    def __missing__(self, key: Any) -> int:
        return 0

    def __delitem__(self, key: Any) -> None:
        dict.pop(self, key, None)

    def _count(self, source: Any, sign: int) -> None:
        if isinstance(source, dict):
            for key, count in source.items():
                self[key] = self.get(key, 0) + sign * count
        elif source is not None:
            for key in source:
                self[key] = self.get(key, 0) + sign

    def update(self, source: Any = None, /, **counts: Any) -> None:
        if isinstance(source, dict) and not self:
            dict.update(self, source)
        else:
            self._count(source, 1)
        self._count(counts, 1)

    def subtract(self, source: Any = None, /, **counts: Any) -> None:
        self._count(source, -1)
        self._count(counts, -1)

    @classmethod
    def fromkeys(cls, iterable: Any, value: Any = None) -> Any:
        raise NotImplementedError("Counter.fromkeys() is undefined.  Use Counter(iterable) instead.")

    def total(self) -> Any:
        return sum(self.values())

    def most_common(self, n: Any = None) -> Any:
        ranked = sorted(self.items(), key=lambda pair: pair[1], reverse=True)
        return ranked if n is None else ranked[: max(n, 0)]

    def elements(self) -> Any:
        return (key for key, count in self.items() for _ in range(count))

    def copy(self) -> Any:
        return type(self)(self)

    def _pairs(self, other: Any) -> Any:
        """Each key of either counter, with its two counts."""
        return [(key, self[key], other[key]) for key in list(self) + [key for key in other if key not in self]]

    def _combined(self, other: Any, combine: Any) -> Any:
        if not isinstance(other, Counter):
            return NotImplemented
        counts = [(key, combine(a, b)) for key, a, b in self._pairs(other)]
        return Counter({key: count for key, count in counts if count > 0})

    def _become(self, counts: Any) -> Any:
        dict.clear(self)
        dict.update(self, counts)
        return self

    def __add__(self, other: Any) -> Any:
        return self._combined(other, lambda a, b: a + b)

    def __sub__(self, other: Any) -> Any:
        return self._combined(other, lambda a, b: a - b)

    def __or__(self, other: Any) -> Any:
        return self._combined(other, max)

    def __and__(self, other: Any) -> Any:
        return self._combined(other, lambda a, b: a if a < b else b)

    def __pos__(self) -> Any:
        return self + Counter()

    def __neg__(self) -> Any:
        return Counter() - self

    def __iadd__(self, other: Any) -> Any:
        return self._become(self + Counter(dict(other.items())))

    def __isub__(self, other: Any) -> Any:
        return self._become(self - Counter(dict(other.items())))

    def __ior__(self, other: Any) -> Any:
        return self._become(self | Counter(dict(other.items())))

    def __iand__(self, other: Any) -> Any:
        return self._become(self & Counter(dict(other.items())))

    def __eq__(self, other: Any) -> Any:
        return all([a == b for _, a, b in self._pairs(other)]) if isinstance(other, Counter) else NotImplemented

    def __ne__(self, other: Any) -> Any:
        return not self == other if isinstance(other, Counter) else NotImplemented

    def __le__(self, other: Any) -> Any:
        return all([a <= b for _, a, b in self._pairs(other)]) if isinstance(other, Counter) else NotImplemented

    def __lt__(self, other: Any) -> Any:
        return self <= other and self != other if isinstance(other, Counter) else NotImplemented

    def __repr__(self) -> str:
        try:
            counts = dict(self.most_common())
        except TypeError:
            counts = dict(self)
        return f"{type(self).__name__}({repr(counts) if counts else ''})"


def _bind(function: str, names: Any, most: int, arguments: Any, keywords: Any) -> dict[str, Any]:
    """The values that a call gives to some parameters, of which a position can give so many."""
    if len(arguments) > most:
        raise TypeError(f"{function}() takes {most + 1} positional arguments but {len(arguments) + 1} were given")
    values = dict(zip(names, arguments))
    for name, value in keywords.items():
        if name not in names:
            raise TypeError(f"{function}() got an unexpected keyword argument '{name}'")
        if name in values:
            raise TypeError(f"{function}() got multiple values for argument '{name}'")
        values[name] = value
    return values


def _require(function: str, missing: list[str]) -> None:
    quoted = [repr(name) for name in missing]
    if len(quoted) == 1:
        raise TypeError(f"{function}() missing 1 required positional argument: {quoted[0]}")
    if quoted:
        listed = ", ".join(quoted[:-1]) + ("," if len(quoted) > 2 else "") + " and " + quoted[-1]
        raise TypeError(f"{function}() missing {len(quoted)} required positional arguments: {listed}")


def _field_names(type_name: str, written: Any, rename: bool) -> tuple[str, ...]:
    names = [str(name) for name in (written.replace(",", " ").split() if isinstance(written, str) else written)]
    for at, name in enumerate([type_name] + names):
        is_valid = name.isidentifier() and name not in _KEYWORDS.split()
        if is_valid and (at == 0 or not name.startswith("_") and name not in names[: at - 1]):
            continue
        if at == 0 or not rename:
            raise ValueError(f"Type names and field names must be valid identifiers, and fields distinct: {name!r}")
        names[at - 1] = f"_{at - 1}"
    return tuple(names)


def _field(position: int) -> Any:
    return property(lambda self: tuple.__getitem__(self, position))


def namedtuple(
    typename: str, field_names: Any, *, rename: bool = False, defaults: Any = None, module: Any = None
) -> Any:
    names = _field_names(typename, field_names, rename)
    given = tuple(defaults or ())
    if len(given) > len(names):
        raise TypeError("Got more default values than field names")
    fallbacks = dict(zip(names[len(names) - len(given) :], given))

    def __new__(cls: Any, /, *arguments: Any, **keywords: Any) -> Any:
        if keywords or len(arguments) != len(names):
            values = {**fallbacks, **_bind(f"{typename}.__new__", names, len(names), arguments, keywords)}
            _require(f"{typename}.__new__", [name for name in names if name not in values])
            arguments = tuple([values[name] for name in names])
        return tuple.__new__(cls, arguments)

    def _make(cls: Any, iterable: Any) -> Any:
        made = tuple.__new__(cls, iterable)
        if len(made) != len(names):
            raise TypeError(f"Expected {len(names)} arguments, got {len(made)}")
        return made

    def _replace(self: Any, /, **changes: Any) -> Any:
        made = self._make([changes.pop(name, value) for name, value in zip(names, self)])
        if changes:
            raise ValueError(f"Got unexpected field names: {list(changes)!r}")
        return made

    def __repr__(self: Any) -> str:
        return f"{type(self).__name__}({', '.join([f'{name}={value!r}' for name, value in zip(names, self)])})"

    namespace = {
        "__doc__": f"{typename}({', '.join(names)}{',' * (len(names) == 1)})",
        "__module__": module or "__main__",
        "__slots__": (),
        "__match_args__": names,
        "__new__": __new__,
        "__repr__": __repr__,
        "_fields": names,
        "_field_defaults": fallbacks,
        "_make": classmethod(_make),
        "_replace": _replace,
        "_asdict": lambda self: dict(zip(names, self)),
    }
    for position, name in enumerate(names):
        namespace[name] = _field(position)
    return type(typename, (tuple,), namespace)
