"""`bytes`, `bytearray` and `memoryview`.

A bytes-like object has a method `_latin1_`, which gives a string with one character for each byte. Most methods here
work on that string, and the machines call it for `int`, `float` and `ord`.
"""

from typing import Any

from operator import index as as_index

from .codecs import _decode, _encode
from .primitives import unsupported

_BLANKS = " \t\n\r\x0b\x0c"
_DIGITS = "0123456789abcdef"


def _is_buffer(value: Any) -> bool:
    return hasattr(type(value), "_latin1_")


def _text(value: Any) -> str:
    if not _is_buffer(value):
        raise TypeError(f"a bytes-like object is required, not '{type(value).__name__}'")
    text: str = value._latin1_()
    return text


def _byte(value: Any) -> int:
    number = as_index(value)
    if not 0 <= number < 256:
        raise ValueError("byte must be in range(0, 256)")
    return number


def _needle(value: Any) -> str:
    """What is sought: some bytes, or one as an integer."""
    return chr(_byte(value)) if hasattr(type(value), "__index__") else _text(value)


def _initial_text(source: Any, encoding: Any, errors: Any) -> str:
    if isinstance(source, str):
        if encoding is None:
            raise TypeError("string argument without an encoding")
        return _encode(source, encoding, errors or "strict")
    if encoding is not None or errors is not None:
        raise TypeError("encoding without a string argument")
    if _is_buffer(source):
        return _text(source)
    if not hasattr(type(source), "__index__"):
        return "".join([chr(_byte(item)) for item in source])
    if as_index(source) < 0:
        raise ValueError("negative count")
    return "\0" * as_index(source)


def _hexadecimal(text: str, separator: Any, group: int) -> str:
    pairs = [_DIGITS[ord(letter) >> 4] + _DIGITS[ord(letter) & 15] for letter in text]
    if separator is None or group == 0:
        return "".join(pairs)
    mark = separator if isinstance(separator, str) else _text(separator)
    if len(mark) != 1:
        raise ValueError("sep must be length 1.")
    # A positive size counts the groups from the right.
    first = len(pairs) % group if group > 0 else 0
    groups = [pairs[:first]] + [pairs[start : start + abs(group)] for start in range(first, len(pairs), abs(group))]
    return mark.join(["".join(part) for part in groups if part])


def _split_words(text: str, most: int) -> list[str]:
    words: list[str] = []
    text = text.lstrip(_BLANKS)
    while text and len(words) != most:
        end = 0
        while end < len(text) and text[end] not in _BLANKS:
            end += 1
        words.append(text[:end])
        text = text[end:].lstrip(_BLANKS)
    return words + [text] if text else words


class _Formatted:
    """An argument of `%` on bytes, as `%` on a string is to see it."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __str__(self) -> str:
        return _text(self.value.__bytes__() if hasattr(type(self.value), "__bytes__") else self.value)


def _interpolate(template: str, arguments: Any) -> str:
    rest = list(arguments) if isinstance(arguments, tuple) else [arguments]
    pieces = []
    while "%" in template:
        before, _, template = template.partition("%")
        if template.startswith("("):
            key, _, template = template[1:].partition(")")
            rest = [arguments[_new_bytes(key)]]
        size = len(template) - len(template.lstrip("-+ #0123456789.*hlL"))
        flags, kind, template = template[:size], template[size : size + 1], template[size + 1 :]
        count = 0 if kind == "%" else flags.count("*") + 1
        values, rest = rest[:count], rest[count:]
        if values and kind in ("s", "b"):
            kind, values[-1] = "s", _Formatted(values[-1])
        elif values and kind == "c":
            values[-1] = _needle(values[-1])
        pieces.append(before + ("%" + flags + kind.replace("r", "a")) % tuple(values))
    if rest and not isinstance(arguments, dict):
        raise TypeError("not all arguments converted during bytes formatting")
    return "".join(pieces) + template


class _Binary:
    """What `bytes` and `bytearray` share. `_like_` makes one of the same type from a string."""

    __slots__ = ()
    _matches_whole_ = True
    _latin1_: Any
    _like_: Any

    def _decode_(self, encoding: str, errors: str) -> str:
        return _decode(self, self._latin1_(), encoding, errors)

    def _quoted_(self) -> str:
        return "b" + ascii(self._latin1_())

    def __contains__(self, item: Any) -> bool:
        return _needle(item) in self._latin1_()

    def __add__(self, other: Any) -> Any:
        return self._like_(self._latin1_() + other._latin1_()) if _is_buffer(other) else NotImplemented

    def __mul__(self, count: Any) -> Any:
        return self._like_(self._latin1_() * as_index(count)) if hasattr(type(count), "__index__") else NotImplemented

    def __rmul__(self, count: Any) -> Any:
        return _Binary.__mul__(self, count)

    def __mod__(self, arguments: Any) -> Any:
        return self._like_(_interpolate(self._latin1_(), arguments))

    def _compares_(self, other: Any) -> bool:
        return isinstance(other, bytes) or isinstance(self, bytearray) and _is_buffer(other)

    def __eq__(self, other: Any) -> Any:
        return self._latin1_() == other._latin1_() if self._compares_(other) else NotImplemented

    def __lt__(self, other: Any) -> Any:
        return self._latin1_() < other._latin1_() if self._compares_(other) else NotImplemented

    def __le__(self, other: Any) -> Any:
        return self._latin1_() <= other._latin1_() if self._compares_(other) else NotImplemented

    def __gt__(self, other: Any) -> Any:
        return self._latin1_() > other._latin1_() if self._compares_(other) else NotImplemented

    def __ge__(self, other: Any) -> Any:
        return self._latin1_() >= other._latin1_() if self._compares_(other) else NotImplemented

    def decode(self, encoding: str = "utf-8", errors: str = "strict") -> str:
        return self._decode_(encoding, errors)

    def hex(self, sep: Any = None, bytes_per_sep: int = 1) -> str:
        return _hexadecimal(self._latin1_(), sep, bytes_per_sep)

    @classmethod
    def fromhex(cls: Any, text: str) -> Any:
        if not isinstance(text, str):
            raise TypeError(f"fromhex() argument must be str, not {type(text).__name__}")
        items = []
        position = 0
        while position < len(text):
            if text[position] in _BLANKS:
                position += 1
                continue
            for at in (position, position + 1):
                if at == len(text) or text[at].lower() not in _DIGITS:
                    raise ValueError(f"non-hexadecimal number found in fromhex() arg at position {at}")
            items.append(int(text[position : position + 2], 16))
            position += 2
        return cls(bytes(items))

    @staticmethod
    def maketrans(old: Any, new: Any) -> Any:
        if len(_text(old)) != len(_text(new)):
            raise ValueError("maketrans arguments must have same length")
        table = dict(zip(_text(old), _text(new)))
        return _new_bytes("".join([table.get(chr(byte), chr(byte)) for byte in range(256)]))

    def translate(self, table: Any, delete: Any = None) -> Any:
        dropped = "" if delete is None else _text(delete)
        kept = [letter for letter in self._latin1_() if letter not in dropped]
        if table is None:
            return self._like_("".join(kept))
        letters = _text(table)
        if len(letters) != 256:
            raise ValueError("translation table must be 256 characters long")
        return self._like_("".join([letters[ord(letter)] for letter in kept]))

    def count(self, part: Any, start: Any = None, end: Any = None) -> Any:
        return self._latin1_().count(_needle(part), start, end)

    def find(self, part: Any, start: Any = None, end: Any = None) -> Any:
        return self._latin1_().find(_needle(part), start, end)

    def rfind(self, part: Any, start: Any = None, end: Any = None) -> Any:
        return self._latin1_().rfind(_needle(part), start, end)

    def index(self, part: Any, start: Any = None, end: Any = None) -> Any:
        return _found(self._latin1_().find(_needle(part), start, end))

    def rindex(self, part: Any, start: Any = None, end: Any = None) -> Any:
        return _found(self._latin1_().rfind(_needle(part), start, end))

    def startswith(self, prefix: Any, start: Any = None, end: Any = None) -> Any:
        return self._latin1_().startswith(_choices(prefix), start, end)

    def endswith(self, suffix: Any, start: Any = None, end: Any = None) -> Any:
        return self._latin1_().endswith(_choices(suffix), start, end)

    def removeprefix(self, prefix: Any) -> Any:
        text, part = self._latin1_(), _text(prefix)
        return self._like_(text[len(part) :] if text.startswith(part) else text)

    def removesuffix(self, suffix: Any) -> Any:
        text, part = self._latin1_(), _text(suffix)
        return self._like_(text[: len(text) - len(part)] if text.endswith(part) else text)

    def replace(self, old: Any, new: Any, count: int = -1) -> Any:
        return self._like_(self._latin1_().replace(_text(old), _text(new), count))

    def join(self, parts: Any) -> Any:
        return self._like_(self._latin1_().join([_text(part) for part in parts]))

    def partition(self, separator: Any) -> Any:
        return tuple([self._like_(part) for part in self._latin1_().partition(_text(separator))])

    def rpartition(self, separator: Any) -> Any:
        return tuple([self._like_(part) for part in self._latin1_().rpartition(_text(separator))])

    def split(self, sep: Any = None, maxsplit: int = -1) -> Any:
        text = self._latin1_()
        parts = _split_words(text, maxsplit) if sep is None else text.split(_text(sep), maxsplit)
        return [self._like_(part) for part in parts]

    def rsplit(self, sep: Any = None, maxsplit: int = -1) -> Any:
        if sep is None:
            return [self._like_(word[::-1]) for word in _split_words(self._latin1_()[::-1], maxsplit)][::-1]
        return [self._like_(part) for part in self._latin1_().rsplit(_text(sep), maxsplit)]

    def splitlines(self, keepends: bool = False) -> Any:
        text, lines, start = self._latin1_(), [], 0
        for at, letter in enumerate(text):
            if letter == "\n" or letter == "\r" and text[at + 1 : at + 2] != "\n" or at + 1 == len(text):
                lines.append(text[start : at + 1])
                start = at + 1
        return [self._like_(line if keepends else line.rstrip("\r\n")) for line in lines]

    def _stripped_(self, text: str) -> Any:
        return self if type(self) is bytes and text == self._latin1_() else self._like_(text)

    def strip(self, letters: Any = None) -> Any:
        return self._stripped_(self._latin1_().strip(_BLANKS if letters is None else _text(letters)))

    def lstrip(self, letters: Any = None) -> Any:
        return self._stripped_(self._latin1_().lstrip(_BLANKS if letters is None else _text(letters)))

    def rstrip(self, letters: Any = None) -> Any:
        return self._stripped_(self._latin1_().rstrip(_BLANKS if letters is None else _text(letters)))

    def center(self, width: int, fill: Any = None) -> Any:
        return self._like_(self._latin1_().center(width, " " if fill is None else _text(fill)))

    def ljust(self, width: int, fill: Any = None) -> Any:
        return self._like_(self._latin1_().ljust(width, " " if fill is None else _text(fill)))

    def rjust(self, width: int, fill: Any = None) -> Any:
        return self._like_(self._latin1_().rjust(width, " " if fill is None else _text(fill)))

    def zfill(self, width: int) -> Any:
        return self._like_(self._latin1_().zfill(width))

    def expandtabs(self, tabsize: int = 8) -> Any:
        return self._like_(self._latin1_().expandtabs(tabsize))

    def _ascii_(self) -> str:
        """The text with `?` for each byte beyond ASCII, where none is a letter."""
        return "".join([letter if letter < "\x80" else "?" for letter in self._latin1_()])

    def _recased_(self, changed: str) -> Any:
        return self._like_("".join([new if old < "\x80" else old for old, new in zip(self._latin1_(), changed)]))

    def lower(self) -> Any:
        return self._recased_(self._ascii_().lower())

    def upper(self) -> Any:
        return self._recased_(self._ascii_().upper())

    def title(self) -> Any:
        return self._recased_(self._ascii_().title())

    def capitalize(self) -> Any:
        return self._recased_(self._ascii_().capitalize())

    def swapcase(self) -> Any:
        return self._recased_(self._ascii_().swapcase())

    def isalpha(self) -> bool:
        return self._ascii_().isalpha()

    def isalnum(self) -> bool:
        return self._ascii_().isalnum()

    def isdigit(self) -> bool:
        return self._ascii_().isdigit()

    def islower(self) -> bool:
        return self._ascii_().islower()

    def isupper(self) -> bool:
        return self._ascii_().isupper()

    def istitle(self) -> bool:
        return self._ascii_().istitle()

    def isspace(self) -> bool:
        return self._latin1_() != "" and not self._latin1_().strip(_BLANKS)

    def isascii(self) -> bool:
        return all([letter < "\x80" for letter in self._latin1_()])


def _found(position: int) -> int:
    if position < 0:
        raise ValueError("subsection not found")
    return position


def _choices(parts: Any) -> Any:
    return tuple([_text(part) for part in parts]) if isinstance(parts, tuple) else _text(parts)


def _position(key: Any, length: int, kind: str) -> int:
    position = as_index(key)
    if not -length <= position < length:
        raise IndexError(kind + "index out of range")
    return position


def _new_bytes(text: str, kind: Any = None) -> Any:
    made: Any = object.__new__(kind or bytes)
    made._text = text
    return made


class bytes(_Binary):
    __slots__ = ("_text",)
    _text: str

    def __new__(cls, source: Any = (), encoding: Any = None, errors: Any = None) -> Any:
        if encoding is None and hasattr(type(source), "__bytes__"):
            source = source.__bytes__()
        if cls is bytes and type(source) is bytes and encoding is None:
            return source
        return _new_bytes(_initial_text(source, encoding, errors), cls)

    def _latin1_(self) -> str:
        return self._text

    def _like_(self, text: str) -> Any:
        return _new_bytes(text)

    def __repr__(self) -> str:
        return self._quoted_()

    def __hash__(self) -> int:
        return hash(self._text)

    def __len__(self) -> int:
        return len(self._text)

    def __iter__(self) -> Any:
        return map(ord, self._text)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return _new_bytes(self._text[key])
        return ord(self._text[_position(key, len(self._text), "")])


class bytearray(_Binary):
    __slots__ = ("_items", "_is_viewed")
    _items: list[int]
    _is_viewed: bool

    def __new__(cls, *arguments: Any, **keywords: Any) -> Any:
        made = object.__new__(cls)
        made._items = []
        made._is_viewed = False
        return made

    def __init__(self, source: Any = (), encoding: Any = None, errors: Any = None) -> None:
        self._resized_()[:] = [ord(letter) for letter in _initial_text(source, encoding, errors)]

    def _latin1_(self) -> str:
        return "".join([chr(byte) for byte in self._items])

    def _like_(self, text: str) -> Any:
        return bytearray(_new_bytes(text))

    def _resized_(self) -> list[int]:
        """The items, which are about to change in number."""
        if self._is_viewed:
            unsupported("resizing a `bytearray` that a `memoryview` may still hold")
        return self._items

    def __repr__(self) -> str:
        text = self._quoted_()
        # Unlike `bytes`, it escapes a single quote between double ones.
        text = text.replace("'", "\\'") if text.endswith('"') else text
        return f"{type(self).__name__}({text})"

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Any:
        return iter(self._items)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return bytearray(self._items[key])
        return self._items[_position(key, len(self._items), "bytearray ")]

    def __setitem__(self, key: Any, value: Any) -> None:
        if not isinstance(key, slice):
            self._items[_position(key, len(self._items), "bytearray ")] = _byte(value)
        elif isinstance(value, (int, float, str)):
            raise TypeError("can assign only bytes, buffers, or iterables of ints in range(0, 256)")
        else:
            items = bytearray(value)._items
            (self._items if len(items) == len(self._items[key]) else self._resized_())[key] = items

    def __delitem__(self, key: Any) -> None:
        del self._resized_()[key if isinstance(key, slice) else _position(key, len(self._items), "bytearray ")]

    def __iadd__(self, other: Any) -> Any:
        self._resized_().extend([ord(letter) for letter in _text(other)])
        return self

    def __imul__(self, count: Any) -> Any:
        self._resized_()[:] = self._items * as_index(count)
        return self

    def append(self, item: Any) -> None:
        self._resized_().append(_byte(item))

    def extend(self, items: Any) -> None:
        self._resized_().extend(bytearray(items if _is_buffer(items) else list(items))._items)

    def insert(self, position: int, item: Any) -> None:
        self._resized_().insert(position, _byte(item))

    def pop(self, position: int = -1) -> int:
        if not self._items:
            raise IndexError("pop from empty bytearray")
        return self._resized_().pop(position)

    def remove(self, item: Any) -> None:
        if _byte(item) not in self._items:
            raise ValueError("value not found in bytearray")
        self._resized_().remove(_byte(item))

    def clear(self) -> None:
        self._resized_().clear()

    def copy(self) -> Any:
        return bytearray(self)

    def reverse(self) -> None:
        self._items.reverse()


class memoryview:
    """A view of the items of a bytes-like object at a range of positions."""

    __slots__ = ("obj", "_positions", "readonly")
    _is_sequence_ = True

    def __init__(self, source: Any) -> None:
        if not _is_buffer(source):
            raise TypeError(f"memoryview: a bytes-like object is required, not '{type(source).__name__}'")
        is_view = isinstance(source, memoryview)
        self.obj: Any = source.obj if is_view else source
        self._positions: Any = source._positions if is_view else range(len(source))
        self.readonly: bool = source.readonly if is_view else isinstance(source, bytes)
        if not isinstance(self.obj, bytes):
            self.obj._is_viewed = True

    def __getattr__(self, name: str) -> Any:
        if name in ("format", "itemsize"):
            return getattr(self.obj, "typecode", "B") if name == "format" else getattr(self.obj, name, 1)
        if name == "nbytes":
            return len(self) * self.itemsize
        if name in "cast ndim release shape strides suboffsets toreadonly".split() or name.endswith("contiguous"):
            unsupported(f"`memoryview.{name}`")
        raise AttributeError(f"'memoryview' object has no attribute '{name}'")

    def _latin1_(self) -> str:
        text, size = self.obj._latin1_(), self.itemsize
        return "".join([text[at * size : (at + 1) * size] for at in self._positions])

    def _decode_(self, encoding: str, errors: str) -> str:
        return _decode(self.tobytes(), self._latin1_(), encoding, errors)

    def __repr__(self) -> str:
        return object.__repr__(self).replace("memoryview object", "memory")

    def __enter__(self) -> Any:
        unsupported("releasing a `memoryview`")

    def __exit__(self, *details: Any) -> Any:
        unsupported("releasing a `memoryview`")

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Any:
        return map(self.obj.__getitem__, self._positions)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            return self.obj[self._positions[key]]
        part = memoryview(self)
        part._positions = self._positions[key]
        return part

    def __setitem__(self, key: Any, value: Any) -> None:
        if self.readonly:
            raise TypeError("cannot modify read-only memory")
        if not isinstance(key, slice):
            try:
                self.obj[self._positions[key]] = value
            except OverflowError:
                raise ValueError(f"memoryview: invalid value for format '{self.format}'") from None
            return
        source = memoryview(value)
        if source.format != self.format or len(source) != len(self._positions[key]):
            raise ValueError("memoryview assignment: lvalue and rvalue have different structures")
        for position, item in zip(self._positions[key], list(source)):
            self.obj[position] = item

    def __delitem__(self, key: Any) -> None:
        raise TypeError("cannot delete memory")

    def __eq__(self, other: Any) -> Any:
        return list(self) == list(other) if _is_buffer(other) else NotImplemented

    def __hash__(self) -> int:
        if not self.readonly:
            raise ValueError("cannot hash writable memoryview object")
        return hash(self._latin1_())

    def hex(self, sep: Any = None, bytes_per_sep: int = 1) -> str:
        return _hexadecimal(self._latin1_(), sep, bytes_per_sep)

    def tobytes(self) -> Any:
        return _new_bytes(self._latin1_())

    def tolist(self) -> Any:
        return list(self)
