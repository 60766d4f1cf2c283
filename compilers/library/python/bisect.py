"""Binary search in a sorted sequence."""

from typing import Any


def _end(items: Any, lo: int, hi: Any) -> int:
    if lo < 0:
        raise ValueError("lo must be non-negative")
    return len(items) if hi is None or hi == -1 else int(hi)


def bisect_left(a: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> int:
    end = _end(a, lo, hi)
    while lo < end:
        middle = (lo + end) // 2
        is_before = (a[middle] if key is None else key(a[middle])) < x
        lo, end = (middle + 1, end) if is_before else (lo, middle)
    return lo


def bisect_right(a: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> int:
    end = _end(a, lo, hi)
    while lo < end:
        middle = (lo + end) // 2
        is_after = x < (a[middle] if key is None else key(a[middle]))
        lo, end = (lo, middle) if is_after else (middle + 1, end)
    return lo


def insort_left(a: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> None:
    a.insert(bisect_left(a, x if key is None else key(x), lo, hi, key=key), x)


def insort_right(a: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> None:
    a.insert(bisect_right(a, x if key is None else key(x), lo, hi, key=key), x)


bisect = bisect_right
insort = insort_right
