"""`Enum` and `IntEnum`."""

from typing import Any

from .primitives import unsupported

_HOOKS = ("__new__", "_missing_", "_generate_next_value_", "_ignore_", "_order_")


class auto:
    pass


def _is_member(name: str, value: Any) -> bool:
    return not (name.startswith("__") and name.endswith("__") or hasattr(value, "__get__"))


class EnumMeta(type):
    _members_: dict[str, Any]

    def __new__(cls, name: str, bases: Any, namespace: Any) -> Any:
        if any([hook in namespace for hook in _HOOKS]) or any([getattr(base, "_members_", None) for base in bases]):
            unsupported("an enumeration with such a hook or such a base")
        written = {key: value for key, value in namespace.items() if _is_member(key, value)}
        made: Any = super().__new__(cls, name, bases, {key: namespace[key] for key in namespace if key not in written})
        kind: Any = int if issubclass(made, int) else str if issubclass(made, str) else None
        members: dict[str, Any] = {}
        last = 0
        for key, value in written.items():
            value = last + 1 if isinstance(value, auto) else value
            last = value if isinstance(value, (int, float)) else last  # type: ignore[assignment]
            member = object.__new__(made) if kind is None else kind.__new__(made, value)
            member._name_, member._value_ = key, value if kind is None else kind(value)
            if made.__init__ is not object.__init__:
                member.__init__(*(value if isinstance(value, tuple) else (value,)))
            # A second name of a value stands for its first member.
            members[key] = ([other for other in members.values() if other._value_ == value] + [member])[0]
            type.__setattr__(made, key, members[key])
        type.__setattr__(made, "_members_", members)
        return made

    def __call__(cls, value: Any, *names: Any) -> Any:
        if names:
            unsupported("an enumeration that is made by a call")
        for member in cls._members_.values():
            if member is value or member._value_ == value:
                return member
        raise ValueError(f"{value!r} is not a valid {cls.__qualname__}")

    @property
    def __members__(cls) -> Any:
        return dict(cls._members_)

    def __setattr__(cls, name: str, value: Any) -> None:
        if name in cls._members_:
            raise AttributeError("Cannot reassign members.")
        type.__setattr__(cls, name, value)

    def __getitem__(cls, name: str) -> Any:
        return cls._members_[name]

    def __iter__(cls) -> Any:
        return (member for name, member in cls._members_.items() if member._name_ == name)

    def __reversed__(cls) -> Any:
        return reversed(list(cls))

    def __len__(cls) -> int:
        return len([member for member in cls])

    def __bool__(cls) -> bool:
        return True

    def __contains__(cls, member: Any) -> bool:
        if not isinstance(member, _Member):
            raise TypeError(f"unsupported operand type(s) for 'in': '{type(member).__name__}' and 'EnumMeta'")
        return isinstance(member, cls)

    def __repr__(cls) -> str:
        return f"<enum {cls.__name__!r}>"


class _Member:
    _name_: str
    _value_: Any

    @property
    def name(self) -> str:
        return self._name_

    @property
    def value(self) -> Any:
        return self._value_

    def __deepcopy__(self, memo: Any) -> Any:
        return self

    def __copy__(self) -> Any:
        return self


def _repr(self: Any) -> str:
    return f"<{type(self).__name__}.{self._name_}: {self._value_!r}>"


def _str(self: Any) -> str:
    return f"{type(self).__name__}.{self._name_}"


def _format(self: Any, spec: str) -> str:
    is_mixed = isinstance(self, (int, str)) and type(self).__str__ is _str
    return format(self._value_ if is_mixed else str(self), spec)


def _take_texts(cls: Any) -> None:
    """A base such as `int` comes before `Enum`, but a member is written as one of an enumeration."""
    for name, method in (("__repr__", _repr), ("__str__", _str), ("__format__", _format)):
        if type(getattr(cls, name)).__name__ != "function":
            type.__setattr__(cls, name, method)


Enum: Any = EnumMeta("Enum", (_Member,), {"__module__": "enum", "__init_subclass__": _take_texts})
IntEnum: Any = EnumMeta("IntEnum", (int, Enum), {"__module__": "enum"})


def unique(enumeration: Any) -> Any:
    aliases = [f"{name} -> {member.name}" for name, member in enumeration._members_.items() if name != member.name]
    if aliases:
        raise ValueError(f"duplicate values found in {enumeration!r}: {', '.join(aliases)}")
    return enumeration
