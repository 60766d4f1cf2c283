"""Abstract base classes."""

from typing import Any

from .primitives import unsupported


def abstractmethod(funcobj: Any) -> Any:
    funcobj.__isabstractmethod__ = True
    return funcobj


def _is_abstract(member: Any) -> bool:
    if isinstance(member, property):
        return any([_is_abstract(function) for function in (member.fget, member.fset, member.fdel)])
    function = member.__func__ if isinstance(member, (staticmethod, classmethod)) else member
    return type(function).__name__ == "function" and getattr(function, "__isabstractmethod__", False)


class ABCMeta(type):
    _abstract_: list[str]

    def __new__(cls, name: str, bases: Any, namespace: Any, **keywords: Any) -> Any:
        if "__subclasshook__" in namespace:
            unsupported("`__subclasshook__`")
        made = super().__new__(cls, name, bases, namespace, **keywords)
        members: dict[str, Any] = {}
        for ancestor in made.__mro__[::-1]:
            members.update(ancestor.__dict__ if ancestor.__module__ != "builtins" else {})
        made._abstract_ = sorted([key for key, member in members.items() if _is_abstract(member)])
        return made

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        if cls._abstract_:
            listed = f"method{'s' if len(cls._abstract_) > 1 else ''} {', '.join(cls._abstract_)}"
            raise TypeError(f"Can't instantiate abstract class {cls.__name__} with abstract {listed}")
        return super().__call__(*arguments, **keywords)

    def register(cls, subclass: Any) -> Any:
        unsupported("`register` of an abstract class")


ABC: Any = ABCMeta("ABC", (), {"__module__": "abc", "__slots__": ()})
