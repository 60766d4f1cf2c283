"""`collections.abc`"""

from typing import Any

from .primitives import unsupported
from .types import GenericAlias, UnionType


class _Interface:
    """An abstract class of `collections.abc`, as far as annotations and `isinstance` need one."""

    def __init__(self, name: str, methods: str = "", kinds: Any = ()) -> None:
        self.__name__ = name
        self._type_text_ = f"collections.abc.{name}"
        self._methods = methods.split()
        self._kinds = kinds

    def __repr__(self) -> str:
        return f"<class '{self._type_text_}'>"

    def __getitem__(self, key: Any) -> Any:
        return GenericAlias(self, key)

    def __or__(self, other: Any) -> Any:
        return UnionType(self, other)

    def __ror__(self, other: Any) -> Any:
        return UnionType(other, self)

    def __instancecheck__(self, value: Any) -> bool:
        if self._methods == ["__call__"]:
            return callable(value)
        return self.__subclasscheck__(type(value))

    def __subclasscheck__(self, kind: Any) -> bool:
        if self._methods:
            return all([getattr(kind, method, None) is not None for method in self._methods])
        if hasattr(kind, "_is_sequence_") or hasattr(kind, "_latin1_") or kind.__name__.startswith("dict_"):
            unsupported(f"whether a `{kind.__name__}` is a `{self.__name__}`")
        return issubclass(kind, self._kinds)

    def __mro_entries__(self, bases: Any) -> Any:
        unsupported(f"a subclass of `collections.abc.{self.__name__}`")


Callable = _Interface("Callable", "__call__")
Collection = _Interface("Collection", "__len__ __iter__ __contains__")
Container = _Interface("Container", "__contains__")
Generator = _Interface("Generator", "__iter__ __next__ send throw close")
Hashable = _Interface("Hashable", "__hash__")
Iterable = _Interface("Iterable", "__iter__")
Iterator = _Interface("Iterator", "__iter__ __next__")
Sized = _Interface("Sized", "__len__")
Mapping = _Interface("Mapping", "", dict)
MutableMapping = _Interface("MutableMapping", "", dict)
MutableSequence = _Interface("MutableSequence", "", list)
MutableSet = _Interface("MutableSet", "", set)
Sequence = _Interface("Sequence", "", (list, tuple, str, range))
Set = _Interface("Set", "", (set, frozenset))
