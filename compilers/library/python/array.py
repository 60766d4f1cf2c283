"""Arrays of numbers. The items are a list of the values that their bytes stand for."""

from typing import Any

from operator import index as as_index

from .binary import _new_bytes, _position, _text
from .primitives import unsupported
from .struct import _fits, _read, _size, _write


class array:
    __slots__ = ("typecode", "itemsize", "_items", "_is_viewed")
    _is_sequence_ = True
    typecode: str
    itemsize: int
    _items: list[Any]
    _is_viewed: bool

    def __new__(cls, typecode: Any, initializer: Any = (), /) -> Any:
        if not isinstance(typecode, str) or len(typecode) != 1:
            raise TypeError("array() argument 1 must be a unicode character")
        if typecode == "u":
            unsupported("an array of characters")
        if typecode not in "bBhHiIlLqQfd":
            raise ValueError("bad typecode (must be b, B, u, h, H, i, I, l, L, q, Q, f or d)")
        made = object.__new__(cls)
        made.typecode, made.itemsize, made._items, made._is_viewed = typecode, _size(typecode, True), [], False
        if isinstance(initializer, str):
            raise TypeError(f"cannot use a str to initialize an array with typecode '{typecode}'")
        if hasattr(type(initializer), "_matches_whole_"):
            array.frombytes(made, initializer)
        else:
            array.fromlist(made, list(initializer))
        return made

    def _latin1_(self) -> str:
        return "".join([_write(item, self.typecode, self.itemsize) for item in self._items])

    def _decode_(self, encoding: str, errors: str) -> Any:
        return self.tobytes().decode(encoding, errors)

    def _stored(self, value: Any) -> Any:
        if self.typecode in "fd":
            if not hasattr(type(value), "__float__"):
                raise TypeError(f"must be real number, not {type(value).__name__}")
            return _read(_write(float(value), "f", 4), "f") if self.typecode == "f" else float(value)
        if not _fits(as_index(value), self.typecode, self.itemsize):
            raise OverflowError("the value does not fit an item of the array")
        return as_index(value)

    def _resized(self) -> list[Any]:
        """The items, which are about to change in number."""
        if self._is_viewed:
            unsupported("resizing an array that a `memoryview` may still hold")
        return self._items

    def _of_kind(self, other: Any) -> list[Any]:
        if not isinstance(other, array) or other.typecode != self.typecode:
            raise TypeError("bad argument type for built-in operation")
        return other._items

    def append(self, value: Any) -> None:
        self._resized().append(self._stored(value))

    def insert(self, position: int, value: Any) -> None:
        self._resized().insert(position, self._stored(value))

    def extend(self, values: Any) -> None:
        for value in list(self._of_kind(values)) if isinstance(values, array) else values:
            array.append(self, value)

    def fromlist(self, values: Any) -> None:
        self._resized().extend([self._stored(value) for value in values])

    def frombytes(self, source: Any) -> None:
        text, size = _text(source), self.itemsize
        if len(text) % size:
            raise ValueError("bytes length not a multiple of item size")
        self._resized().extend([_read(text[at : at + size], self.typecode) for at in range(0, len(text), size)])

    def tolist(self) -> list[Any]:
        return list(self._items)

    def tobytes(self) -> Any:
        return _new_bytes(self._latin1_())

    def byteswap(self) -> None:
        self._items = [_read(_write(item, self.typecode, self.itemsize)[::-1], self.typecode) for item in self._items]

    def buffer_info(self) -> Any:
        unsupported("the address of an array")

    def pop(self, position: int = -1) -> Any:
        return self._resized().pop(position)

    def remove(self, value: Any) -> None:
        self._resized().remove(value)

    def reverse(self) -> None:
        self._items.reverse()

    def count(self, value: Any) -> int:
        return self._items.count(value)

    def index(self, value: Any, *bounds: int) -> int:
        return self._items.index(value, *bounds)

    def __repr__(self) -> str:
        items = f", {self._items}" if self._items else ""
        return f"{type(self).__name__}({self.typecode!r}{items})"

    def __copy__(self) -> Any:
        return self[:]

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Any:
        return iter(self._items)

    def __contains__(self, value: Any) -> bool:
        return any([item == value for item in self._items])

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return array(self.typecode, self._items[key])
        return self._items[_position(key, len(self._items), "array ")]

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, slice):
            items = self._of_kind(value)
            (self._items if len(items) == len(self._items[key]) else self._resized())[key] = items
        else:
            self._items[_position(key, len(self._items), "array assignment ")] = self._stored(value)

    def __delitem__(self, key: Any) -> None:
        del self._resized()[key]

    def __add__(self, other: Any) -> Any:
        return array(self.typecode, self._items + self._of_kind(other))

    def __iadd__(self, other: Any) -> Any:
        self._resized().extend(self._of_kind(other))
        return self

    def __mul__(self, count: Any) -> Any:
        return array(self.typecode, self._items * count)

    def __rmul__(self, count: Any) -> Any:
        return array(self.typecode, self._items * count)

    def __imul__(self, count: Any) -> Any:
        self._resized()[:] = self._items * count
        return self

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, array):
            return NotImplemented
        # The items are no objects, so a NaN equals none.
        return len(self) == len(other) and all([a == b for a, b in zip(self._items, other._items)])

    def __lt__(self, other: Any) -> Any:
        return self._items < other._items if isinstance(other, array) else NotImplemented

    def __le__(self, other: Any) -> Any:
        return self._items <= other._items if isinstance(other, array) else NotImplemented
