"""The attributes of built-in types that the machines lack. `str__casefold` is `str.casefold`."""

from typing import Any

from itertools import chain
from math import frexp, isinf

from .binary import _initial_text, _new_bytes
from .codecs import _encode
from .primitives import unsupported


def _receiver(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"the method is for '{kind.__name__}' objects, and not for a '{type(value).__name__}' object")
    return value


def _ascii(text: Any, method: str) -> str:
    """A string that needs none of Unicode's tables."""
    if not str__isascii(text):
        unsupported(f"`str.{method}` beyond ASCII")
    return str(text)


def _from_keys(kind: Any, keys: Any, value: Any = None) -> Any:
    made = kind()
    for key in keys:
        made[key] = value
    return made


dict__fromkeys: Any = classmethod(_from_keys)


def _chain_from_iterable(iterables: Any) -> Any:
    return chain(item for iterable in iterables for item in iterable)


itertools_chain__from_iterable: Any = staticmethod(_chain_from_iterable)


def _is_little(order: Any) -> bool:
    if _receiver(order, str) not in ("little", "big"):
        raise ValueError("byteorder must be either 'little' or 'big'")
    return bool(order == "little")


def int__to_bytes(self: Any, length: int, byteorder: str, *, signed: bool = False) -> Any:
    is_little = _is_little(byteorder)
    if length < 0:
        raise ValueError("length argument must be non-negative")
    if _receiver(self, int) < 0 and not signed:
        raise OverflowError("can't convert negative int to unsigned")
    if self not in (0, -1) and (~self if self < 0 else self).bit_length() + bool(signed) > 8 * length:
        raise OverflowError("int too big to convert")
    text = "".join([chr(self >> 8 * place & 255) for place in range(length)])
    return _new_bytes(text if is_little else text[::-1])


def _from_bytes(kind: Any, bytes: Any, byteorder: str, *, signed: bool = False) -> Any:
    if isinstance(bytes, (int, str)):
        raise TypeError(f"cannot convert '{type(bytes).__name__}' object to bytes")
    text = _initial_text(bytes, None, None)
    text = text[::-1] if _is_little(byteorder) else text
    number = -1 if signed and text >= "\x80" else 0
    for letter in text:
        number = number << 8 | ord(letter)
    return kind(number)


int__from_bytes: Any = classmethod(_from_bytes)


def int__bit_count(self: Any) -> int:
    return bin(_receiver(self, int)).count("1")


def int__as_integer_ratio(self: Any) -> tuple[int, int]:
    return int(_receiver(self, int)), 1


def float__as_integer_ratio(self: Any) -> tuple[int, int]:
    if _receiver(self, float) != self:
        raise ValueError("cannot convert NaN to integer ratio")
    if isinf(self):
        raise OverflowError("cannot convert Infinity to integer ratio")
    mantissa, exponent = frexp(self)
    while mantissa != int(mantissa):
        mantissa, exponent = mantissa * 2, exponent - 1
    return int(mantissa) << max(exponent, 0), 1 << max(-exponent, 0)


def str__encode(self: Any, encoding: str = "utf-8", errors: str = "strict") -> Any:
    return _new_bytes(_encode(_receiver(self, str), encoding, errors))


def str__isascii(self: Any) -> bool:
    return all([letter < "\x80" for letter in _receiver(self, str)])


def str__casefold(self: Any) -> str:
    return _ascii(self, "casefold").lower()


def str__swapcase(self: Any) -> str:
    return "".join([letter.lower() if letter.isupper() else letter.upper() for letter in _ascii(self, "swapcase")])


def str__istitle(self: Any) -> bool:
    text = _ascii(self, "istitle")
    return text == text.title() and text != text.lower()


def str__isdecimal(self: Any) -> bool:
    return _ascii(self, "isdecimal").isdigit()


def str__isnumeric(self: Any) -> bool:
    return _ascii(self, "isnumeric").isdigit()


def str__isidentifier(self: Any) -> bool:
    text = _ascii(self, "isidentifier")
    return text.replace("_", "a").isalnum() and not text[0].isdigit()


def str__isprintable(self: Any) -> bool:
    return all([letter in "\\'" or len(repr(letter)) == 3 for letter in _receiver(self, str)])


def str__removeprefix(self: Any, prefix: Any, /) -> Any:
    return self[len(prefix) :] if _receiver(self, str).startswith(_receiver(prefix, str)) else self[:]


def str__removesuffix(self: Any, suffix: Any, /) -> Any:
    return self[: len(self) - len(suffix)] if _receiver(self, str).endswith(_receiver(suffix, str)) else self[:]


def str__expandtabs(self: Any, tabsize: int = 8) -> str:
    pieces = []
    column = 0
    for letter in _receiver(self, str):
        piece = letter if letter != "\t" else " " * (tabsize - column % tabsize) if tabsize > 0 else ""
        column = 0 if letter in "\r\n" else column + len(piece)
        pieces.append(piece)
    return "".join(pieces)


def _make_table(old: Any, new: Any = None, dropped: Any = "") -> dict[int, Any]:
    if new is None:
        if any([isinstance(key, str) and len(key) != 1 for key in _receiver(old, dict)]):
            raise ValueError("string keys in translate table must be of length 1")
        return {ord(key) if isinstance(key, str) else _receiver(key, int): value for key, value in old.items()}
    if len(_receiver(old, str)) != len(_receiver(new, str)):
        raise ValueError("the first two maketrans arguments must have equal length")
    table: dict[int, Any] = {ord(before): ord(after) for before, after in zip(old, new)}
    table.update([(ord(letter), None) for letter in dropped])
    return table


str__maketrans: Any = staticmethod(_make_table)


def str__translate(self: Any, table: Any, /) -> str:
    pieces = []
    for letter in _receiver(self, str):
        try:
            found = table[ord(letter)]
        except LookupError:
            found = letter
        pieces.append("" if found is None else chr(found) if isinstance(found, int) else found)
    return "".join(pieces)
