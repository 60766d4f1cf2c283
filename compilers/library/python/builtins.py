"""`complex`, and the small builtins that the machines lack."""

from typing import Any

from math import copysign

from .math import hypot
from .primitives import unsupported


def vars(*objects: Any) -> Any:
    if len(objects) != 1:
        unsupported("`vars` of a function's variables")
    if not hasattr(objects[0], "__dict__"):
        raise TypeError("vars() argument must have __dict__ attribute")
    return objects[0].__dict__


def exit(code: Any = None) -> None:
    raise SystemExit(code)


def quit(code: Any = None) -> None:
    raise SystemExit(code)


def _parts(number: Any) -> Any:
    """The real and the imaginary part, or `None` for what is no number."""
    if isinstance(number, complex):
        return number.real, number.imag
    return (float(number), 0.0) if isinstance(number, (int, float)) else None


def _product(a: Any, b: Any) -> Any:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _quotient(a: Any, b: Any) -> Any:
    """Smith's method, which divides by the larger part first."""
    if not b[0] and not b[1]:
        raise ZeroDivisionError("complex division by zero")
    if abs(b[0]) >= abs(b[1]):
        ratio = b[1] / b[0]
        scale = b[0] + b[1] * ratio
        return (a[0] + a[1] * ratio) / scale, (a[1] - a[0] * ratio) / scale
    ratio = b[0] / b[1]
    scale = b[0] * ratio + b[1]
    return (a[0] * ratio + a[1]) / scale, (a[1] * ratio - a[0]) / scale


def _combine(operation: Any, left: Any, right: Any) -> Any:
    a, b = _parts(left), _parts(right)
    return NotImplemented if a is None or b is None else complex(*operation(a, b))


def _sum(a: Any, b: Any) -> Any:
    return a[0] + b[0], a[1] + b[1]


def _difference(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1]


def _part_text(part: float) -> str:
    text = repr(part)
    return text[:-2] if text.endswith(".0") else text


class complex:
    __slots__ = ("_real", "_imag")
    _real: float
    _imag: float

    def __new__(cls, real: Any = 0.0, imag: Any = 0.0) -> Any:
        if type(real) is complex and not imag:
            real, imag = real.real, real.imag
        if not isinstance(real, (int, float)) or not isinstance(imag, (int, float)):
            unsupported("`complex` of anything but two real numbers")
        made = object.__new__(cls)
        made._real, made._imag = float(real), float(imag)
        return made

    @property
    def real(self) -> float:
        return self._real

    @property
    def imag(self) -> float:
        return self._imag

    def conjugate(self) -> Any:
        return complex(self._real, -self._imag)

    def __repr__(self) -> str:
        imag = _part_text(self._imag) + "j"
        if self._real == 0 and copysign(1, self._real) > 0:
            return imag
        return f"({_part_text(self._real)}{'' if imag.startswith('-') else '+'}{imag})"

    def __format__(self, spec: str) -> str:
        if spec:
            unsupported("a format for a complex number")
        return str(self)

    def __bool__(self) -> bool:
        return bool(self._real or self._imag)

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, (int, float, complex)):
            return NotImplemented
        real, imag = (other.real, other.imag) if isinstance(other, complex) else (other, 0)
        return self._real == real and self._imag == imag

    def __hash__(self) -> int:
        return (hash(self._real) + 1000003 * hash(self._imag) + 2**63) % 2**64 - 2**63

    def __neg__(self) -> Any:
        return complex(-self._real, -self._imag)

    def __pos__(self) -> Any:
        return complex(self._real, self._imag)

    def __abs__(self) -> float:
        return hypot(self._real, self._imag)

    def __add__(self, other: Any) -> Any:
        return _combine(_sum, self, other)

    def __radd__(self, other: Any) -> Any:
        return _combine(_sum, other, self)

    def __sub__(self, other: Any) -> Any:
        return _combine(_difference, self, other)

    def __rsub__(self, other: Any) -> Any:
        return _combine(_difference, other, self)

    def __mul__(self, other: Any) -> Any:
        return _combine(_product, self, other)

    def __rmul__(self, other: Any) -> Any:
        return _combine(_product, other, self)

    def __truediv__(self, other: Any) -> Any:
        return _combine(_quotient, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return _combine(_quotient, other, self)

    def __pow__(self, exponent: Any) -> Any:
        # CPython multiplies for these exponents, and goes through the polar form for others.
        if not isinstance(exponent, int) or not 0 <= exponent <= 100:
            unsupported("this power of a complex number")
        power, square = (1.0, 0.0), _parts(self)
        while exponent:
            power = _product(power, square) if exponent & 1 else power
            square, exponent = _product(square, square), exponent >> 1
        if float("inf") in (abs(power[0]), abs(power[1])):
            raise OverflowError("complex exponentiation")
        return complex(*power)

    def __rpow__(self, base: Any) -> Any:
        unsupported("a complex exponent")
