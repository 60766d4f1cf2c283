"""Numbers as bytes, as a little-endian machine with 64-bit `long` has them."""

from typing import Any

from math import copysign, frexp, inf, isinf, ldexp, nan
from operator import index

from .binary import _new_bytes, _text
from .primitives import unsupported

_SIZES = {"x": 1, "c": 1, "s": 1, "?": 1, "b": 1, "h": 2, "i": 4, "l": 4, "q": 8, "f": 4, "d": 8}


class error(Exception):
    pass


def _size(code: str, is_native: bool) -> int:
    return 8 if is_native and code in "lL" else _SIZES[code.lower()]


def _fraction_bits(size: int) -> int:
    return 23 if size == 4 else 52


def _float_bits(number: float, size: int) -> int:
    """The nearest float of this size, as its bits. One that is too large is an infinity."""
    precision = _fraction_bits(size)
    all_ones = (1 << 8 * size - 1 - precision) - 1
    sign = int(copysign(1, number) < 0) << 8 * size - 1
    if number != number or isinf(number) or number == 0:
        return sign if number == 0 else sign | all_ones << precision | int(number != number) << precision - 1
    exponent = max(frexp(number)[1] - 1 + all_ones // 2, 1)
    # The leading bit of the rounded mantissa carries into the exponent.
    mantissa = round(ldexp(abs(number), precision - exponent + all_ones // 2))
    return sign | min(((exponent - 1) << precision) + mantissa, all_ones << precision)


def _float_of(bits: int, size: int) -> float:
    precision = _fraction_bits(size)
    all_ones = (1 << 8 * size - 1 - precision) - 1
    exponent, fraction = bits >> precision & all_ones, bits & (1 << precision) - 1
    if exponent == all_ones:
        magnitude = nan if fraction else inf
    else:
        magnitude = ldexp(fraction | int(exponent > 0) << precision, max(exponent, 1) - all_ones // 2 - precision)
    return -magnitude if bits >> 8 * size - 1 else magnitude


def _fits(number: int, code: str, size: int) -> bool:
    least = -(1 << 8 * size - 1) if code.islower() else 0
    return least <= number < least + (1 << 8 * size)


def _write(number: Any, code: str, size: int) -> str:
    """A number's bytes, the lowest first."""
    bits = _float_bits(number, size) if code in "fd" else number
    return "".join([chr(bits >> 8 * place & 255) for place in range(size)])


def _read(text: str, code: str) -> Any:
    bits = sum([ord(letter) << 8 * place for place, letter in enumerate(text)])
    if code in "fd":
        return _float_of(bits, len(text))
    return bits if _fits(bits, code, len(text)) else bits - (1 << 8 * len(text))


def _layout(written: Any) -> tuple[list[tuple[str, int, int]], int, int]:
    """The code, the offset and the size of each value; the whole size; and the step from a lowest byte to the next."""
    text = written if isinstance(written, str) else _text(written)
    order, text = (text[0], text[1:]) if text[:1] in ("@", "=", "<", ">", "!") else ("@", text)
    values: list[tuple[str, int, int]] = []
    offset, digits = 0, ""
    for code in text:
        if code.isdigit() or code.isspace() and not digits:
            digits += code.strip()
            continue
        if code in "enNpP":
            unsupported(f"the code `{code}` of `struct`")
        if code not in _SIZES and code not in "BHILQ":
            raise error("bad char in struct format")
        count, digits, size = int(digits or 1), "", _size(code, order == "@")
        offset += -offset % size if order == "@" else 0
        if code == "s":
            values.append((code, offset, count))
        elif code != "x":
            values.extend([(code, offset + nth * size, size) for nth in range(count)])
        offset += count * size
    if digits:
        raise error("repeat count given without format specifier")
    return values, offset, -1 if order in ">!" else 1


def calcsize(format: Any, /) -> int:
    return _layout(format)[1]


def _packed(value: Any, code: str, size: int, step: int) -> str:
    if code in "sc":
        if not hasattr(type(value), "_latin1_") or code == "c" and len(value) != 1:
            raise error(f"argument for '{code}' must be a bytes object")
        return _text(value)[:size].ljust(size, "\0")
    if code == "?":
        return chr(bool(value))
    if not hasattr(type(value), "__float__" if code in "fd" else "__index__"):
        raise error(f"required argument is not {'a float' if code in 'fd' else 'an integer'}")
    if code not in "fd" and not _fits(index(value), code, size):
        raise error("argument out of range")
    if code == "f" and not isinf(value) and isinf(_float_of(_float_bits(value, size), size)):
        unsupported("packing a float that is too large")
    return _write(float(value) if code in "fd" else index(value), code, size)[::step]


def pack(format: Any, /, *values: Any) -> Any:
    places, total, step = _layout(format)
    if len(values) != len(places):
        raise error(f"pack expected {len(places)} items for packing (got {len(values)})")
    text = ""
    for value, (code, offset, size) in zip(values, places):
        text = text.ljust(offset, "\0") + _packed(value, code, size, step)
    return _new_bytes(text.ljust(total, "\0"))


def _start(offset: int, size: int, length: int) -> int:
    start = offset + length if offset < 0 else offset
    if start < 0 or start + size > length:
        raise error(f"a buffer of {length} bytes has no {size} bytes at the offset {offset}")
    return start


def pack_into(format: Any, buffer: Any, offset: int, /, *values: Any) -> None:
    packed = pack(format, *values)
    if getattr(buffer, "itemsize", 1) != 1:
        unsupported("packing into an array of wider items")
    start = _start(offset, len(packed), len(_text(buffer)))
    for position, byte in enumerate(packed):
        buffer[start + position] = byte


def unpack_from(format: Any, /, buffer: Any, offset: int = 0) -> tuple[Any, ...]:
    places, total, step = _layout(format)
    text = _text(buffer)
    text = text[_start(offset, total, len(text)) :]
    values = []
    for code, start, size in places:
        part = text[start : start + size]
        values.append(_new_bytes(part) if code in "sc" else part != "\0" if code == "?" else _read(part[::step], code))
    return tuple(values)


def unpack(format: Any, buffer: Any, /) -> tuple[Any, ...]:
    if len(_text(buffer)) != calcsize(format):
        raise error(f"unpack requires a buffer of {calcsize(format)} bytes")
    return unpack_from(format, buffer)
