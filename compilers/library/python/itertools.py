"""The iterators of `itertools` that the machines lack.

Each function reads its arguments at once, and gives a generator of what it then has.
"""

from typing import Any

from itertools import repeat


def accumulate(iterable: Any, func: Any = None, *, initial: Any = None) -> Any:
    def totals(items: Any, total: Any, has_total: bool) -> Any:
        if has_total:
            yield total
        for item in items:
            total = item if not has_total else total + item if func is None else func(total, item)
            has_total = True
            yield total

    return totals(iter(iterable), initial, initial is not None)


def _choices(pool: Any, count: int, gap: int) -> Any:
    """The tuples of items whose positions rise by at least `gap` each, in the order of those positions."""
    positions = [place * gap for place in range(count)]
    while not positions or positions[-1] < len(pool):
        yield tuple([pool[at] for at in positions])
        place = count - 1
        while place >= 0 and positions[place] == len(pool) - 1 - (count - 1 - place) * gap:
            place -= 1
        if place < 0:
            return
        positions[place:] = [positions[place] + 1 + later * gap for later in range(count - place)]


def _length(count: Any) -> int:
    if len(range(count)) != count:
        raise ValueError("r must be non-negative")
    return int(count)


def combinations(iterable: Any, r: int) -> Any:
    return _choices(tuple(iterable), _length(r), 1)


def combinations_with_replacement(iterable: Any, r: int) -> Any:
    return _choices(tuple(iterable), _length(r), 0)


def _arrangements(chosen: Any, rest: Any, count: int) -> Any:
    if count == 0:
        yield chosen
    elif count <= len(rest):
        for at in range(len(rest)):
            yield from _arrangements(chosen + (rest[at],), rest[:at] + rest[at + 1 :], count - 1)


def permutations(iterable: Any, r: Any = None) -> Any:
    pool = tuple(iterable)
    return _arrangements((), pool, len(pool) if r is None else _length(r))


def compress(data: Any, selectors: Any) -> Any:
    return (item for item, is_selected in zip(data, selectors) if is_selected)


def cycle(iterable: Any) -> Any:
    def rounds(items: Any) -> Any:
        seen = []
        for item in items:
            seen.append(item)
            yield item
        while seen:
            yield from seen

    return rounds(iter(iterable))


def dropwhile(predicate: Any, iterable: Any) -> Any:
    def rest(items: Any) -> Any:
        is_dropping = True
        for item in items:
            is_dropping = is_dropping and bool(predicate(item))
            if not is_dropping:
                yield item

    return rest(iter(iterable))


def takewhile(predicate: Any, iterable: Any) -> Any:
    def start(items: Any) -> Any:
        for item in items:
            if not predicate(item):
                return
            yield item

    return start(iter(iterable))


def filterfalse(predicate: Any, iterable: Any) -> Any:
    return (item for item in iterable if not (item if predicate is None else predicate(item)))


def starmap(function: Any, iterable: Any) -> Any:
    return (function(*arguments) for arguments in iterable)


def pairwise(iterable: Any) -> Any:
    def pairs(items: Any) -> Any:
        last: Any = ()
        for item in items:
            last = last[-1:] + (item,)
            if len(last) == 2:
                yield last

    return pairs(iter(iterable))


def zip_longest(*iterables: Any, fillvalue: Any = None) -> Any:
    def rows(sources: list[Any]) -> Any:
        active = len(sources)
        while active:
            row = []
            for at, source in enumerate(sources):
                item = next(source, sources)
                if item is sources:
                    active -= 1
                    if not active:
                        return
                    item, sources[at] = fillvalue, repeat(fillvalue)
                row.append(item)
            yield tuple(row)

    return rows([iter(iterable) for iterable in iterables])


def tee(iterable: Any, n: int = 2) -> Any:
    source = iter(iterable)

    def follow(link: list[Any]) -> Any:
        """A link is empty until it has been read, and then holds an item and the next link."""
        while True:
            if not link:
                item = next(source, link)
                if item is link:
                    return
                link.extend([item, []])
            item, link = link
            yield item

    start: list[Any] = []
    return tuple([follow(start) for _ in range(_length(n))])


class groupby:
    def __init__(self, iterable: Any, key: Any = None) -> None:
        self._source = iter(iterable)
        self._key = key
        # The item that has been read and not yet given, with its key.
        self._ahead: Any = None
        # A tuple of the key of the group that is open, which is also that group's identity.
        self._open: Any = None

    def __iter__(self) -> Any:
        return self

    def _look_ahead(self) -> bool:
        if self._ahead is None:
            for item in self._source:
                self._ahead = (item if self._key is None else self._key(item),), item
                break
        return self._ahead is not None

    def __next__(self) -> Any:
        while self._look_ahead():
            if self._ahead[0] != self._open:
                self._open = self._ahead[0]
                return self._open[0], self._members(self._open)
            self._ahead = None
        raise StopIteration

    def _members(self, group: Any) -> Any:
        while self._open is group and self._look_ahead() and self._ahead[0] == group:
            item, self._ahead = self._ahead[1], None
            yield item
