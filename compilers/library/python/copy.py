"""Shallow and deep copies."""

from typing import Any

from .primitives import unsupported

_ATOMS = "NoneType bool int float complex str bytes range function builtin_function_or_method ellipsis property"


def _is_atom(value: Any) -> bool:
    kind = type(value)
    return isinstance(value, type) or kind.__name__ in _ATOMS.split() and kind.__module__ == "builtins"


def _empty_like(value: Any) -> Any:
    """An instance of the program's class with no attributes yet."""
    kind: Any = type(value)
    hooks = ["__getstate__", "__setstate__", "__getnewargs__", "__slots__", "__reduce__", "__reduce_ex__"]
    for ancestor in kind.__mro__[:-1]:
        if ancestor.__name__ == "Generic":
            continue
        if ancestor.__module__ != "__main__" or any([hook in ancestor.__dict__ for hook in hooks]):
            unsupported(f"a copy of a `{kind.__name__}`")
    return kind.__new__(kind)


def copy(x: Any) -> Any:
    if _is_atom(x) or type(x) in (tuple, frozenset):
        return x
    if hasattr(type(x), "__copy__"):
        return x.__copy__()
    if type(x) in (list, dict, set) or type(x).__module__ == "collections" or type(x).__name__ == "bytearray":
        return x.copy()
    made = _empty_like(x)
    made.__dict__.update(x.__dict__)
    return made


def deepcopy(x: Any, memo: Any = None) -> Any:
    if _is_atom(x):
        return x
    memo = {} if memo is None else memo
    if id(x) not in memo:
        memo[id(x)] = _deep(x, memo)
        # An address stands for an object only while that is alive.
        memo.setdefault(id(memo), []).append(x)
    return memo[id(x)]


def _deep(value: Any, memo: Any) -> Any:
    kind = type(value)
    if hasattr(kind, "__deepcopy__"):
        return value.__deepcopy__(memo)
    if kind in (tuple, set, frozenset) or isinstance(value, tuple) and hasattr(kind, "_fields"):
        items = [deepcopy(item, memo) for item in value]
        if kind is tuple and all([item is own for item, own in zip(items, value)]):
            return value
        return memo.get(id(value)) or (kind(*items) if hasattr(kind, "_fields") else kind(items))
    is_container = kind in (list, dict) or kind.__module__ == "collections"
    made = memo[id(value)] = value.copy() if is_container else _empty_like(value)
    if not is_container:
        made.__dict__.update(deepcopy(value.__dict__, memo))
        return made
    made.clear()
    for item in value:
        if isinstance(value, dict):
            made[deepcopy(item, memo)] = deepcopy(value[item], memo)
        else:
            made.append(deepcopy(item, memo))
    return made
