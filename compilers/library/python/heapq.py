"""Binary heaps in lists. A program can see the list, so each item ends where CPython would put it."""

from typing import Any


def _checked(heap: Any) -> list[Any]:
    if not isinstance(heap, list):
        raise TypeError(f"the heap must be list, not {type(heap).__name__}")
    return heap


def _rise(heap: list[Any], at: int, top: int) -> None:
    """Swaps an item with its parent for as long as it is less, but not past `top`."""
    while at > top and heap[at] < heap[(at - 1) // 2]:
        parent = (at - 1) // 2
        heap[at], heap[parent] = heap[parent], heap[at]
        at = parent


def _settle(heap: list[Any], top: int) -> None:
    """Takes an item down to a leaf along the lesser children, and lets it rise from there."""
    at = top
    while 2 * at + 1 < len(heap):
        left = 2 * at + 1
        child = left if left + 1 == len(heap) or heap[left] < heap[left + 1] else left + 1
        heap[at], heap[child] = heap[child], heap[at]
        at = child
    _rise(heap, at, top)


def heappush(heap: Any, item: Any) -> None:
    _checked(heap).append(item)
    _rise(heap, len(heap) - 1, 0)


def heapreplace(heap: Any, item: Any) -> Any:
    if not _checked(heap):
        raise IndexError("index out of range")
    least, heap[0] = heap[0], item
    _settle(heap, 0)
    return least


def heappop(heap: Any) -> Any:
    if not _checked(heap):
        raise IndexError("index out of range")
    last = heap.pop()
    return heapreplace(heap, last) if heap else last


def heappushpop(heap: Any, item: Any) -> Any:
    return heapreplace(heap, item) if _checked(heap) and heap[0] < item else item


def heapify(heap: Any) -> None:
    for top in range(len(_checked(heap)) // 2 - 1, -1, -1):
        _settle(heap, top)


def nsmallest(n: int, iterable: Any, key: Any = None) -> list[Any]:
    return sorted(iterable, key=key)[:n] if n > 0 else []


def nlargest(n: int, iterable: Any, key: Any = None) -> list[Any]:
    return sorted(iterable, key=key, reverse=True)[:n] if n > 0 else []


def merge(*iterables: Any, key: Any = None, reverse: bool = False) -> Any:
    heads: list[Any] = []
    for source in [iter(iterable) for iterable in iterables]:
        _add_head(heads, len(heads), source, key)
    while heads:
        # Of equal items, that of the earliest iterable comes first.
        at = (max if reverse else min)(range(len(heads)), key=lambda at: heads[at][0])
        _, item, source = heads.pop(at)
        yield item
        _add_head(heads, at, source, key)


def _add_head(heads: list[Any], at: int, source: Any, key: Any) -> None:
    for item in source:
        heads.insert(at, (item if key is None else key(item), item, source))
        return
