"""Prints runtime/library/python/unicode_tables.rt. Run it with CPython 3.10, whose answers the library gives."""

import textwrap
import unicodedata
from collections.abc import Callable

POINTS = range(0x110000)


def base36(number: int) -> str:
    return (base36(number // 36) if number >= 36 else "") + "0123456789abcdefghijklmnopqrstuvwxyz"[number % 36]


def table(name: str, numbers: list[int]) -> None:
    lines = textwrap.wrap(" ".join(map(base36, numbers)), 108)
    print("\nconst %s =\n    %s;" % (name, "\n    ++ ".join('"%s "' % line for line in lines)))


def bounds(name: str, holds: Callable[[str], bool]) -> None:
    changes = [point for point in POINTS if holds(chr(point)) != (point > 0 and holds(chr(point - 1)))]
    table(name, [point - before for before, point in zip([0] + changes, changes)])


def case_map(name: str, convert: Callable[[str], str]) -> None:
    runs: list[tuple[int, int, int, int]] = []
    expansions: list[int] = []
    for point in POINTS:
        image = [ord(character) for character in convert(chr(point))]
        if len(image) > 1:
            expansions += [point] + (image + [0])[:3]
        elif image != [point]:
            first, count, stride, first_image = runs[-1] if runs else (0, 0, 0, 0)
            stride = point - first if count == 1 else stride
            if image[0] - point == first_image - first and point == first + count * stride:
                runs[-1] = (first, count + 1, stride, first_image)
            else:
                runs.append((point, 1, 1, image[0]))
    table(name + "_RUNS", [number for run in runs for number in run])
    table(name + "_EXPANSIONS", expansions)


def makes_sigma_final(text: str) -> bool:
    return (text + "\u03a3").lower().endswith("\u03c2")


VERSION = unicodedata.unidata_version
print("// Unicode %s, in the forms that unicode.rt decodes. Made by runtime/tools/unicode_tables.py." % VERSION)
bounds("PRINTABLE", str.isprintable)
bounds("DECIMAL_DIGITS", str.isdecimal)
# Python shows these two properties only through the final sigma.
bounds("CASED", makes_sigma_final)
bounds("CASE_IGNORABLE", lambda character: makes_sigma_final("a" + character) and not makes_sigma_final(character))
case_map("UPPER", str.upper)
case_map("LOWER", str.lower)
