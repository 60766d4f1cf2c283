"""The encodings UTF-8, ASCII and Latin-1. Bytes are a string with one character for each."""

from typing import Any

from .primitives import unsupported


def _codec(encoding: Any, errors: Any) -> tuple[str, int]:
    """An encoding's own name, and the first code point that is not one byte in it."""
    if not isinstance(encoding, str) or not isinstance(errors, str):
        raise TypeError("the encoding and the errors must be str")
    name = encoding.lower().replace("_", "-")
    if name in ("utf-8", "utf8"):
        return "utf-8", 128
    if name in ("ascii", "us-ascii"):
        return "ascii", 128
    if name in ("latin-1", "latin1", "iso-8859-1"):
        return "latin-1", 256
    unsupported(f"the encoding `{encoding}`")


def _stand_in(error: Exception, errors: str, replacement: str) -> str:
    if errors == "strict":
        raise error
    if errors not in ("ignore", "replace"):
        unsupported(f"the error handler `{errors}`")
    return replacement if errors == "replace" else ""


def _utf8(point: int) -> str:
    count = 1 if point < 0x800 else 2 if point < 0x10000 else 3
    lead = (0xC0, 0xE0, 0xF0)[count - 1] | point >> 6 * count
    return chr(lead) + "".join([chr(0x80 | point >> 6 * place & 63) for place in range(count - 1, -1, -1)])


def _encode(text: str, encoding: Any, errors: Any) -> str:
    name, limit = _codec(encoding, errors)

    def is_foreign(letter: str) -> bool:
        return 0xD800 <= ord(letter) < 0xE000 if name == "utf-8" else ord(letter) >= limit

    pieces = []
    for start, letter in enumerate(text):
        if ord(letter) < limit:
            pieces.append(letter)
        elif not is_foreign(letter):
            pieces.append(_utf8(ord(letter)))
        else:
            end = start + 1
            while errors == "strict" and end < len(text) and is_foreign(text[end]):
                end += 1
            reason = "surrogates not allowed" if name == "utf-8" else f"ordinal not in range({limit})"
            pieces.append(_stand_in(UnicodeEncodeError(name, text, start, end, reason), errors, "?"))
    return "".join(pieces)


def _read_utf8(text: str, start: int) -> tuple[int, int, str]:
    """The code point of the sequence at `start` and its end; or else how far it is valid, and why no further."""
    lead = ord(text[start])
    if not 0xC2 <= lead <= 0xF4:
        return 0, start + 1, "invalid start byte"
    count = 1 if lead < 0xE0 else 2 if lead < 0xF0 else 3
    point = lead & 0x3F >> count
    # The second byte rules out overlong forms, surrogates and what is past the last code point.
    low = 0xA0 if lead == 0xE0 else 0x90 if lead == 0xF0 else 0x80
    high = 0x9F if lead == 0xED else 0x8F if lead == 0xF4 else 0xBF
    for at in range(start + 1, start + 1 + count):
        if at == len(text):
            return 0, at, "unexpected end of data"
        if not low <= ord(text[at]) <= high:
            return 0, at, "invalid continuation byte"
        point = point << 6 | ord(text[at]) & 63
        low, high = 0x80, 0xBF
    return point, start + 1 + count, ""


def _decode(source: Any, text: str, encoding: Any, errors: Any) -> str:
    name, limit = _codec(encoding, errors)
    pieces = []
    start = 0
    while start < len(text):
        point, end, fault = ord(text[start]), start + 1, ""
        if point >= limit:
            point, end, fault = _read_utf8(text, start) if name == "utf-8" else (0, end, "ordinal not in range(128)")
        if fault:
            pieces.append(_stand_in(UnicodeDecodeError(name, source, start, end, fault), errors, "\ufffd"))
        else:
            pieces.append(chr(point))
        start = end
    return "".join(pieces)
