"""Modules as objects, and the types that annotations make."""

from typing import Any

from .primitives import unsupported


class _Module:
    """It has only the members whose names the program mentions."""

    __slots__ = ("_members", "__name__")

    def __init__(self, name: str, members: dict[str, Any]) -> None:
        object.__setattr__(self, "_members", members)
        object.__setattr__(self, "__name__", name)

    def __getattr__(self, name: str) -> Any:
        if name not in self._members:
            unsupported(f"`{self.__name__}.{name}`")
        return self._members[name]

    def __setattr__(self, name: str, value: Any) -> None:
        unsupported(f"setting `{self.__name__}.{name}`")

    def __delattr__(self, name: str) -> None:
        unsupported(f"deleting `{self.__name__}.{name}`")

    def __repr__(self) -> str:
        unsupported("the `repr` of a module")


def _is_type_like(value: Any) -> bool:
    return value is None or isinstance(value, (type, GenericAlias, UnionType))


def _type_text(value: Any) -> str:
    """How a type is written within another."""
    if value is ...:
        return "..."
    if isinstance(value, list):
        return f"[{', '.join([_type_text(item) for item in value])}]"
    if not isinstance(value, type):
        return str(value._type_text_) if hasattr(value, "_type_text_") else repr(value)
    return type.__repr__(value)[len("<class '") : -len("'>")]


class GenericAlias:
    def __init__(self, origin: Any, arguments: Any) -> None:
        self.__origin__ = origin
        self.__args__ = arguments if isinstance(arguments, tuple) else (arguments,)

    def __repr__(self) -> str:
        arguments = ", ".join([_type_text(argument) for argument in self.__args__])
        return f"{_type_text(self.__origin__)}[{arguments or '()'}]"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GenericAlias):
            return False
        return self.__origin__ is other.__origin__ and self.__args__ == other.__args__

    def __hash__(self) -> int:
        return len(self.__args__)

    def __or__(self, other: Any) -> Any:
        return UnionType(self, other) if _is_type_like(other) else NotImplemented

    def __ror__(self, other: Any) -> Any:
        return UnionType(other, self) if _is_type_like(other) else NotImplemented

    def __call__(self, *arguments: Any) -> Any:
        return self.__origin__(*arguments)

    def __getitem__(self, arguments: Any) -> Any:
        unsupported("a subscript of a generic alias")

    def __mro_entries__(self, bases: Any) -> tuple[Any]:
        return (self.__origin__,)


class UnionType:
    def __init__(self, left: Any, right: Any) -> None:
        choices: list[Any] = []
        for side in (left, right):
            for choice in side.__args__ if isinstance(side, UnionType) else (type(None) if side is None else side,):
                if choice not in choices:
                    choices.append(choice)
        self.__args__: tuple[Any, ...] = tuple(choices)

    def __repr__(self) -> str:
        return " | ".join(["None" if choice is type(None) else _type_text(choice) for choice in self.__args__])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, UnionType) or len(self.__args__) != len(other.__args__):
            return False
        return all([choice in other.__args__ for choice in self.__args__])

    def __hash__(self) -> int:
        return len(self.__args__)

    def __or__(self, other: Any) -> Any:
        return UnionType(self, other) if _is_type_like(other) else NotImplemented

    def __ror__(self, other: Any) -> Any:
        return UnionType(other, self) if _is_type_like(other) else NotImplemented

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(value, self.__args__)

    def __subclasscheck__(self, kind: Any) -> bool:
        return issubclass(kind, self.__args__)
