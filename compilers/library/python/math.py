"""The functions of `math` that the machines lack."""

from typing import Any

from math import gcd, inf, isfinite, isinf, isqrt, nan
from operator import index

from .primitives import unsupported


def _natural(value: Any, name: str) -> int:
    if index(value) < 0:
        raise ValueError(f"{name} must be a non-negative integer")
    return index(value)


def _real(value: Any) -> float:
    if isinstance(value, str):
        raise TypeError("must be real number, not str")
    return float(value)


def perm(n: Any, k: Any = None, /) -> int:
    size = _natural(n, "n")
    count = size if k is None else _natural(k, "k")
    return 0 if count > size else int(prod(range(size - count + 1, size + 1)))


def comb(n: Any, k: Any, /) -> int:
    size, count = _natural(n, "n"), _natural(k, "k")
    ways = int(count <= size)
    for taken in range(min(count, size - count)):
        ways = ways * (size - taken) // (taken + 1)
    return ways


def prod(factors: Any, /, *, start: Any = 1) -> Any:
    for factor in factors:
        start = start * factor
    return start


def lcm(*integers: Any) -> int:
    multiple = 1
    for number in [index(number) for number in integers]:
        multiple = abs(multiple // gcd(multiple, number) * number) if multiple else 0
    return multiple


def isclose(a: Any, b: Any, *, rel_tol: float = 1e-09, abs_tol: float = 0.0) -> bool:
    x, y = _real(a), _real(b)
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    if x == y or isinf(x) or isinf(y):
        return x == y
    return abs(x - y) <= max(rel_tol * abs(x), rel_tol * abs(y), abs_tol)


def _over_one_denominator(numbers: list[float]) -> tuple[list[int], int]:
    """The exact numerators of some finite floats, and their common denominator."""
    ratios = [number.as_integer_ratio() for number in numbers]
    common = max([denominator for _, denominator in ratios] + [1])
    return [numerator * (common // denominator) for numerator, denominator in ratios], common


def fsum(terms: Any, /) -> float:
    numbers = [_real(term) for term in terms]
    if not all([isfinite(number) and abs(number) < 1e300 for number in numbers]):
        unsupported("`math.fsum` near the end of the range of floats")
    numerators, denominator = _over_one_denominator(numbers)
    return sum(numerators) / denominator


def hypot(*coordinates: Any) -> float:
    numbers = [_real(coordinate) for coordinate in coordinates]
    if not all([isfinite(number) for number in numbers]):
        return inf if any([isinf(number) for number in numbers]) else nan
    numerators, denominator = _over_one_denominator(numbers)
    # With 64 bits to spare and one more for any remainder, the division rounds the root correctly.
    square = sum([numerator * numerator for numerator in numerators]) << 128
    root = isqrt(square)
    return (2 * root + (root * root != square)) / (denominator << 65)


def dist(p: Any, q: Any, /) -> float:
    first, second = list(p), list(q)
    if len(first) != len(second):
        raise ValueError("both points must have the same number of dimensions")
    return hypot(*[_real(a) - _real(b) for a, b in zip(first, second)])
