"""What annotations name. Little of it does anything but remember its subscript, and say so in its `repr`."""

from typing import Any as Anything

from .collections import defaultdict, deque, namedtuple
from .interfaces import Callable as _Callable
from .interfaces import Collection as _Collection
from .interfaces import Container as _Container
from .interfaces import Generator as _Generator
from .interfaces import Hashable as _Hashable
from .interfaces import Iterable as _Iterable
from .interfaces import Iterator as _Iterator
from .interfaces import Sized as _Sized
from .interfaces import Mapping as _Mapping
from .interfaces import MutableMapping as _MutableMapping
from .interfaces import MutableSequence as _MutableSequence
from .interfaces import MutableSet as _MutableSet
from .interfaces import Sequence as _Sequence
from .primitives import unsupported
from .types import GenericAlias, _type_text

TYPE_CHECKING = False


class _Form:
    """Such as `List`, or `List[int]`. `origin` is the class that it stands for, if there is one."""

    def __init__(self, name: str, origin: Anything = None, arguments: Anything = None) -> None:
        self._name = name
        self._origin = origin
        self._arguments = arguments

    def __getitem__(self, key: Anything) -> Anything:
        if self._arguments is not None or self._name in ("Any", "NoReturn"):
            unsupported(f"a subscript of `{self!r}`")
        given = key if isinstance(key, tuple) else (key,)
        if self._name in ("Union", "Optional"):
            return _union(given + (None,) if self._name == "Optional" else given)
        return _Form(self._name, self._origin, given if self._name == "Literal" else tuple(map(_as_type, given)))

    def __getattr__(self, name: str) -> Anything:
        if name == "__args__" and self._arguments is not None and self._name != "Callable":
            return self._arguments
        if name.startswith("_") and name not in ("__args__", "__origin__", "__parameters__", "__name__"):
            raise AttributeError(name)
        unsupported(f"`{self!r}.{name}`")

    def __repr__(self) -> str:
        if self._arguments is None:
            return f"typing.{self._name}"
        if self._name == "Union" and len(self._arguments) == 2 and type(None) in self._arguments:
            return f"typing.Optional[{_text([choice for choice in self._arguments if choice is not type(None)])}]"
        return f"typing.{self._name}[{_text(self._arguments)}]"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Form) or self._name != other._name:
            return False
        if self._name == "Union" and self._arguments and other._arguments:
            return set(self._arguments) == set(other._arguments)
        return bool(self._arguments == other._arguments)

    def __hash__(self) -> int:
        return hash(self._name)

    def __or__(self, other: Anything) -> Anything:
        return _union((self, other))

    def __ror__(self, other: Anything) -> Anything:
        return _union((other, self))

    def __call__(self, *arguments: Anything) -> Anything:
        unsupported(f"a call of `{self!r}`")

    def __instancecheck__(self, value: Anything) -> bool:
        if self._name == "Union" and self._arguments is not None:
            return isinstance(value, self._arguments)
        if self._origin is None or self._arguments is not None:
            raise TypeError(f"{self!r} cannot be used with isinstance()")
        return isinstance(value, self._origin)

    def __subclasscheck__(self, kind: Anything) -> bool:
        unsupported(f"`issubclass` with `{self!r}`")

    def __mro_entries__(self, bases: Anything) -> Anything:
        if not isinstance(self._origin, type):
            unsupported(f"a subclass of `{self!r}`")
        return (self._origin, Generic)


class ForwardRef:
    def __init__(self, text: str) -> None:
        self.__forward_arg__ = text

    def __repr__(self) -> str:
        return f"ForwardRef({self.__forward_arg__!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ForwardRef) and self.__forward_arg__ == other.__forward_arg__

    def __hash__(self) -> int:
        return hash(self.__forward_arg__)


def _as_type(value: Anything) -> Anything:
    if isinstance(value, list):
        return [_as_type(item) for item in value]
    return type(None) if value is None else ForwardRef(value) if isinstance(value, str) else value


def _text(arguments: Anything) -> str:
    return ", ".join([_type_text(argument) for argument in arguments]) or "()"


def _union(given: Anything) -> Anything:
    choices: list[Anything] = []
    for value in given:
        is_union = isinstance(value, _Form) and value._name == "Union" and value._arguments
        choices.extend([it for it in (value._arguments if is_union else [_as_type(value)]) if it not in choices])
    return choices[0] if len(choices) == 1 else _Form("Union", None, tuple(choices))


class TypeVar:
    def __init__(
        self,
        name: str,
        *constraints: Anything,
        bound: Anything = None,
        covariant: bool = False,
        contravariant: bool = False,
    ) -> None:
        self.__name__ = name
        self.__constraints__ = constraints
        self.__bound__ = None if bound is None else _as_type(bound)
        self.__covariant__ = covariant
        self.__contravariant__ = contravariant

    def __repr__(self) -> str:
        return ("+" if self.__covariant__ else "-" if self.__contravariant__ else "~") + self.__name__

    def __or__(self, other: Anything) -> Anything:
        return _union((self, other))

    def __ror__(self, other: Anything) -> Anything:
        return _union((other, self))


class _Specialised(GenericAlias):
    """A generic class of the program with its subscript."""

    def __call__(self, *arguments: Anything, **keywords: Anything) -> Anything:
        return self.__origin__(*arguments, **keywords)

    def __getattr__(self, name: str) -> Anything:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.__origin__, name)

    def __or__(self, other: Anything) -> Anything:
        return _union((self, other))

    def __ror__(self, other: Anything) -> Anything:
        return _union((other, self))

    def __mro_entries__(self, bases: Anything) -> Anything:
        later = bases[[base is self for base in bases].index(True) + 1 :]
        # `Generic` comes last anyway, after the generic classes that follow it.
        is_implied = any([isinstance(base, (_Specialised, _Form)) for base in later])
        return () if self.__origin__ is Generic and is_implied else (self.__origin__,)


class Generic:
    __slots__ = ()

    def __class_getitem__(cls, key: Anything) -> Anything:
        return _Specialised(cls, tuple(map(_as_type, key if isinstance(key, tuple) else (key,))))


class _ProtocolType(type):
    def __instancecheck__(cls, value: Anything) -> bool:
        if Protocol in cls.__bases__:
            unsupported("`isinstance` with a protocol")
        return type.__instancecheck__(cls, value)


Protocol: Anything = _ProtocolType("Protocol", (Generic,), {"__module__": "typing", "__slots__": ()})


class _NamedTupleType(type):
    def __new__(cls, name: str, bases: Anything, namespace: Anything) -> Anything:
        annotations = namespace.get("__annotations__", {})
        defaults = [namespace[field] for field in annotations if field in namespace]
        if not all([field in namespace for field in list(annotations)[len(annotations) - len(defaults) :]]):
            raise TypeError("Non-default namedtuple field cannot follow a default field")
        made = namedtuple(name, annotations, defaults=defaults, module=namespace["__module__"])
        for key, value in namespace.items():
            if key not in annotations and key != "__qualname__":
                setattr(made, key, value)
        return made

    def __call__(cls, name: str, fields: Anything) -> Anything:
        return _NamedTupleType(name, (), {"__annotations__": dict(fields), "__module__": "__main__"})


NamedTuple: Anything = type.__new__(_NamedTupleType, "NamedTuple", (), {"__module__": "typing"})


class _TypedDictType(type):
    def __call__(cls, *arguments: Anything, **keywords: Anything) -> Anything:
        if cls is TypedDict:
            unsupported("a call of `TypedDict`")
        return dict(*arguments, **keywords)

    def __instancecheck__(cls, value: Anything) -> bool:
        raise TypeError("TypedDict does not support instance and class checks")


def _accept_total(cls: Anything, total: bool = True) -> None:
    pass


TypedDict: Anything = _TypedDictType("TypedDict", (dict,), {"__init_subclass__": _accept_total})


class NewType:
    def __init__(self, name: str, supertype: Anything) -> None:
        self.__name__ = name
        self.__supertype__ = supertype

    def __call__(self, value: Anything) -> Anything:
        return value

    def __repr__(self) -> str:
        return f"__main__.{self.__name__}"

    def __or__(self, other: Anything) -> Anything:
        return _union((self, other))

    def __ror__(self, other: Anything) -> Anything:
        return _union((other, self))


def cast(typ: Anything, val: Anything) -> Anything:
    return val


def final(f: Anything) -> Anything:
    return f


def _overloaded(*arguments: Anything, **keywords: Anything) -> Anything:
    raise NotImplementedError("an overloaded function has no implementation")


def overload(func: Anything) -> Anything:
    return _overloaded


Any = _Form("Any")
ClassVar = _Form("ClassVar")
Final = _Form("Final")
Literal = _Form("Literal")
NoReturn = _Form("NoReturn")
Optional = _Form("Optional")
TypeAlias = _Form("TypeAlias")
Union = _Form("Union")
Dict = _Form("Dict", dict)
FrozenSet = _Form("FrozenSet", frozenset)
List = _Form("List", list)
Set = _Form("Set", set)
Tuple = _Form("Tuple", tuple)
Type = _Form("Type", type)
DefaultDict = _Form("DefaultDict", defaultdict)
Deque = _Form("Deque", deque)
Callable = _Form("Callable", _Callable)
Collection = _Form("Collection", _Collection)
Container = _Form("Container", _Container)
Generator = _Form("Generator", _Generator)
Hashable = _Form("Hashable", _Hashable)
Iterable = _Form("Iterable", _Iterable)
Iterator = _Form("Iterator", _Iterator)
Sized = _Form("Sized", _Sized)
Mapping = _Form("Mapping", _Mapping)
MutableMapping = _Form("MutableMapping", _MutableMapping)
MutableSequence = _Form("MutableSequence", _MutableSequence)
MutableSet = _Form("MutableSet", _MutableSet)
Sequence = _Form("Sequence", _Sequence)
