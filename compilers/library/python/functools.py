"""The decorators of `functools`."""

from typing import Any

from .collections import namedtuple


def update_wrapper(wrapper: Any, wrapped: Any) -> Any:
    if hasattr(wrapped, "__name__"):
        wrapper.__name__ = wrapped.__name__
        wrapper.__qualname__ = wrapped.__qualname__
        wrapper.__doc__ = wrapped.__doc__
        wrapper.__module__ = wrapped.__module__
    for name, value in getattr(wrapped, "__dict__", {}).items():
        setattr(wrapper, name, value)
    wrapper.__wrapped__ = wrapped
    return wrapper


def wraps(wrapped: Any) -> Any:
    return lambda wrapper: update_wrapper(wrapper, wrapped)


def _cached(function: Any, most: Any, is_typed: bool) -> Any:
    """The results are in a dictionary, the least recently used first."""
    results: dict[Any, Any] = {}
    hits = misses = 0

    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        nonlocal hits, misses
        key: Any = (arguments, tuple(keywords.items()))
        # A lone `int` or `str` is its own key in CPython, and so differs from an equal value of another type.
        if is_typed or len(arguments) == 1 and not keywords and type(arguments[0]) in (int, str):
            key += tuple([type(value) for value in arguments + tuple(keywords.values())])
        if most != 0 and key in results:
            hits += 1
            if most is not None:
                results[key] = results.pop(key)
            return results[key]
        misses += 1
        result = function(*arguments, **keywords)
        if most != 0:
            results[key] = result
            if most is not None and len(results) > most:
                del results[next(iter(results))]
        return result

    def cache_clear() -> None:
        nonlocal hits, misses
        hits = misses = 0
        results.clear()

    made: Any = update_wrapper(wrapper, function)
    made.cache_clear = cache_clear
    made.cache_info = lambda: namedtuple("CacheInfo", "hits misses maxsize currsize")(hits, misses, most, len(results))
    made.cache_parameters = lambda: {"maxsize": most, "typed": is_typed}
    return made


def lru_cache(maxsize: Any = 128, typed: bool = False) -> Any:
    if callable(maxsize):
        return _cached(maxsize, 128, typed)
    return lambda function: _cached(function, None if maxsize is None else max(maxsize, 0), typed)


def cache(user_function: Any, /) -> Any:
    return _cached(user_function, None, False)


class cached_property:
    def __init__(self, func: Any) -> None:
        self.func = func

    def __set_name__(self, owner: Any, name: str) -> None:
        self.attrname = name

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        value = instance.__dict__[self.attrname] = self.func(instance)
        return value


class _Key:
    def __init__(self, compare: Any, obj: Any) -> None:
        self.compare = compare
        self.obj = obj

    def __lt__(self, other: Any) -> Any:
        return self.compare(self.obj, other.obj) < 0

    def __le__(self, other: Any) -> Any:
        return self.compare(self.obj, other.obj) <= 0

    def __eq__(self, other: Any) -> Any:
        return self.compare(self.obj, other.obj) == 0

    def __ge__(self, other: Any) -> Any:
        return self.compare(self.obj, other.obj) >= 0

    def __gt__(self, other: Any) -> Any:
        return self.compare(self.obj, other.obj) > 0


def cmp_to_key(mycmp: Any) -> Any:
    return lambda obj: _Key(mycmp, obj)


def _derived(known: str, wanted: str) -> Any:
    """A comparison, in terms of another and of equality. `__lt__` and `__le__` point one way."""
    is_opposite = known[2] != wanted[2]
    accepts_equal = wanted[3] == "e"

    def compare(self: Any, other: Any) -> Any:
        answer = getattr(type(self), known)(self, other)
        if answer is NotImplemented:
            return answer
        answer = not answer if is_opposite else answer
        if accepts_equal == ((known[3] == "e") != is_opposite):
            return answer
        return (answer or self == other) if accepts_equal else (answer and self != other)

    return compare


def total_ordering(cls: Any) -> Any:
    names = ["__lt__", "__le__", "__gt__", "__ge__"]
    defined = [name for name in names if getattr(cls, name) is not getattr(object, name)]
    if not defined:
        raise ValueError("must define at least one ordering operation: < > <= >=")
    for name in names:
        if name not in defined:
            setattr(cls, name, _derived(defined[0], name))
    return cls
