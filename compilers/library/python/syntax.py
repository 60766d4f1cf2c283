"""The steps of Python's syntax for which CPython has an opcode. `Intrinsic` says what each does."""

from typing import Any

from .binary import _new_bytes
from .primitives import handled, reraise
from .types import GenericAlias, UnionType, _is_type_like


def matches(exception: BaseException, classes: Any) -> bool:
    for choice in classes if isinstance(classes, tuple) else (classes,):
        if not (isinstance(choice, type) and issubclass(choice, BaseException)):
            raise TypeError("catching classes that do not inherit from BaseException is not allowed")
    return isinstance(exception, classes)


def _as_exception(value: Any, complaint: str) -> BaseException:
    if isinstance(value, type) and issubclass(value, BaseException):
        value = value()
    if isinstance(value, BaseException):
        return value
    raise TypeError(complaint)


def raise_from(exception: Any, cause: Any) -> None:
    error = _as_exception(exception, "exceptions must derive from BaseException")
    error.__cause__ = None if cause is None else _as_exception(cause, "exception causes must derive from BaseException")
    raise error


def raise_handled() -> None:
    exception = handled()
    if exception is None:
        raise RuntimeError("No active exception to reraise")
    reraise(exception)


def enter(manager: Any) -> tuple[Any, Any]:
    if not hasattr(type(manager), "__enter__"):
        raise AttributeError("__enter__")
    if not hasattr(type(manager), "__exit__"):
        raise AttributeError("__exit__")
    return manager.__exit__, manager.__enter__()


def build_plain_class(body: Any, name: str, written: Any, keywords: None) -> type:
    """`build_class` in a program that has no keywords in a class, and no `__prepare__`."""
    bases = _resolve_bases(written)
    namespace: dict[str, Any] = {}
    body(namespace)
    if bases is not written:
        namespace["__orig_bases__"] = written
    return type(name, bases, namespace)


def _resolve_bases(written: Any) -> Any:
    bases: list[Any] = []
    is_changed = False
    for base in written:
        if isinstance(base, type) or not hasattr(base, "__mro_entries__"):
            bases.append(base)
        else:
            bases.extend(base.__mro_entries__(written))
            is_changed = True
    return tuple(bases) if is_changed else written


def build_class(body: Any, name: str, written: Any, keywords: Any) -> Any:
    keywords = keywords or {}
    bases = _resolve_bases(written)
    maker = keywords.pop("metaclass", type(bases[0]) if bases else type)
    if isinstance(maker, type):
        for base in bases:
            if issubclass(type(base), maker):
                maker = type(base)
    prepares = maker is not type and hasattr(maker, "__prepare__")
    namespace = maker.__prepare__(name, bases, **keywords) if prepares else {}
    body(namespace)
    if bases is not written:
        namespace["__orig_bases__"] = written
    return maker(name, bases, namespace, **keywords)


def annotate(function: Any, annotations: Any) -> Any:
    function.__annotations__ = annotations
    return function


def subscript(container: Any, key: Any) -> Any:
    for generic in (list, dict, tuple, set, frozenset, type):
        if container is generic:
            return GenericAlias(container, key)
    return container[key]


def union(left: Any, right: Any) -> Any:
    if _is_type_like(left) and _is_type_like(right) and not (left is None and right is None):
        return left if left is right else UnionType(left, right)
    return left | right


def merge(dictionary: dict[Any, Any], mapping: Any) -> dict[Any, Any]:
    if not isinstance(mapping, dict) and not hasattr(mapping, "keys"):
        raise TypeError(f"'{type(mapping).__name__}' object is not a mapping")
    dictionary.update(mapping)
    return dictionary


def unpack_starred(iterable: Any, before: int, after: int) -> tuple[Any, ...]:
    items = list(iterable)
    end = len(items) - after
    if end < before:
        raise ValueError(f"not enough values to unpack (expected at least {before + after}, got {len(items)})")
    return tuple(items[:before] + [items[before:end]] + items[end:])


def bytes_literal(text: str) -> Any:
    return _new_bytes(text)


def imaginary(number: float) -> Any:
    return complex(0.0, number)


def is_sequence(subject: Any) -> bool:
    """A class of this library has `_is_sequence_` if a sequence pattern matches its objects."""
    return isinstance(subject, (list, tuple, range)) or hasattr(type(subject), "_is_sequence_")


def is_mapping(subject: Any) -> bool:
    return isinstance(subject, dict)


def match_keys(subject: Any, keys: tuple[Any, ...]) -> tuple[Any, ...] | None:
    missing: list[Any] = []
    values = []
    for index, key in enumerate(keys):
        if key in keys[:index]:
            raise ValueError(f"mapping pattern checks duplicate key ({key!r})")
        value = subject.get(key, missing)
        if value is missing:
            return None
        values.append(value)
    return tuple(values)


def match_class(subject: Any, kind: Any, keywords: tuple[str, ...], count: int) -> tuple[Any, ...] | None:
    if not isinstance(kind, type):
        raise TypeError("called match pattern must be a type")
    if not isinstance(subject, kind):
        return None
    positional = getattr(kind, "__match_args__", None) if count else ()
    values = []
    if positional is None:
        # The one positional pattern of these matches the subject as a whole.
        is_whole = issubclass(kind, (bool, dict, float, frozenset, int, list, set, str, tuple))
        if count > 1 or not (is_whole or hasattr(kind, "_matches_whole_")):
            raise TypeError(f"{kind.__name__}() accepts too few positional sub-patterns")
        positional = ()
        values.append(subject)
    elif type(positional) is not tuple or len(positional) < count:
        raise TypeError(f"{kind.__name__}() accepts too few positional sub-patterns")
    names = positional[:count] + keywords
    for index, name in enumerate(names):
        if name in names[:index]:
            raise TypeError(f"{kind.__name__}() got multiple sub-patterns for attribute {name!r}")
        value = getattr(subject, name, values)
        if value is values:
            return None
        values.append(value)
    return tuple(values)
