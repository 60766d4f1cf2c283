"""`dataclasses`. The methods that it adds to a class read the list of fields as they run."""

from typing import Any

from .collections import _bind, _require
from .copy import deepcopy
from .primitives import unsupported


class _Missing:
    pass


MISSING = _Missing()


class FrozenInstanceError(AttributeError):
    pass


class Field:
    name: str
    type: Any

    def __init__(
        self,
        *,
        default: Any = MISSING,
        default_factory: Any = MISSING,
        init: bool = True,
        repr: bool = True,
        hash: Any = None,
        compare: bool = True,
        metadata: Any = None,
        kw_only: Any = MISSING,
    ) -> None:
        if default is not MISSING and default_factory is not MISSING:
            raise ValueError("cannot specify both default and default_factory")
        self.default = default
        self.default_factory = default_factory
        self.init = init
        self.repr = repr
        self.hash = hash
        self.compare = compare
        self.metadata = metadata or {}
        self.kw_only = kw_only

    def __repr__(self) -> str:
        unsupported("the `repr` of a dataclass's field")


field = Field


def _is_class_variable(annotation: Any) -> bool:
    if isinstance(annotation, str):
        return annotation.split("[")[0] in ("ClassVar", "typing.ClassVar")
    return type(annotation).__name__ == "_Form" and annotation._name == "ClassVar"


def _gather(cls: Any, kw_only: bool) -> dict[str, Field]:
    found: dict[str, Field] = {}
    for base in cls.__mro__[:0:-1]:
        found.update(getattr(base, "__dataclass_fields__", {}))
    for name, annotation in cls.__annotations__.items():
        if _is_class_variable(annotation):
            continue
        default = getattr(cls, name, MISSING)
        entry = default if isinstance(default, Field) else Field(default=default)
        entry.name, entry.type = name, annotation
        entry.kw_only = kw_only if entry.kw_only is MISSING else entry.kw_only
        if isinstance(entry.default, (list, dict, set)):
            kind = type(entry.default)
            raise ValueError(f"mutable default {kind} for field {name} is not allowed: use default_factory")
        if entry is default and entry.default is MISSING:
            delattr(cls, name)
        elif entry is default:
            setattr(cls, name, entry.default)
        found[name] = entry
    return found


def _is_required(entry: Field) -> bool:
    return entry.default is MISSING and entry.default_factory is MISSING


def _initialiser(cls: Any, entries: list[Field], is_frozen: bool) -> Any:
    positional = [entry for entry in entries if entry.init and not entry.kw_only]
    for before, after in zip(positional, positional[1:]):
        if _is_required(after) and not _is_required(before):
            raise TypeError(f"non-default argument {after.name!r} follows default argument")
    names = [entry.name for entry in positional] + [entry.name for entry in entries if entry.init and entry.kw_only]
    required = [entry.name for entry in entries if entry.init and _is_required(entry)]
    title = f"{cls.__name__}.__init__"
    assign = object.__setattr__ if is_frozen else setattr
    has_hook = hasattr(cls, "__post_init__")

    def __init__(self: Any, /, *arguments: Any, **keywords: Any) -> None:
        values = _bind(title, names, len(positional), arguments, keywords)
        _require(title, [name for name in required if name not in values])
        for entry in entries:
            if entry.name in values:
                assign(self, entry.name, values[entry.name])
            elif entry.default_factory is not MISSING:
                assign(self, entry.name, entry.default_factory())
            elif entry.init:
                assign(self, entry.name, entry.default)
        if has_hook:
            self.__post_init__()

    return __init__


def _writer(names: list[str]) -> Any:
    being_written: list[Any] = []

    def __repr__(self: Any) -> str:
        if any([self is other for other in being_written]):
            return "..."
        being_written.append(self)
        try:
            return f"{type(self).__qualname__}({', '.join([f'{name}={getattr(self, name)!r}' for name in names])})"
        finally:
            being_written.pop()

    return __repr__


def _values(instance: Any, names: list[str]) -> tuple[Any, ...]:
    return tuple([getattr(instance, name) for name in names])


def _comparison(names: list[str], compare: Any) -> Any:
    return lambda a, b: compare(_values(a, names), _values(b, names)) if type(a) is type(b) else NotImplemented


def _freeze(cls: Any, names: Any) -> None:
    def __setattr__(self: Any, name: str, value: Any) -> None:
        if type(self) is cls or name in names:
            raise FrozenInstanceError(f"cannot assign to field {name!r}")
        super(cls, self).__setattr__(name, value)

    def __delattr__(self: Any, name: str) -> None:
        if type(self) is cls or name in names:
            raise FrozenInstanceError(f"cannot delete field {name!r}")
        super(cls, self).__delattr__(name)

    cls.__setattr__ = __setattr__
    cls.__delattr__ = __delattr__


def dataclass(
    cls: Any = None,
    /,
    *,
    init: bool = True,
    repr: bool = True,
    eq: bool = True,
    order: bool = False,
    unsafe_hash: bool = False,
    frozen: bool = False,
    match_args: bool = True,
    kw_only: bool = False,
    slots: bool = False,
) -> Any:
    if slots:
        unsupported("a dataclass with slots")
    if order and not eq:
        raise ValueError("eq must be true if order is true")

    def complete(cls: Any) -> Any:
        own = dict(cls.__dict__)
        cls.__dataclass_fields__ = _gather(cls, kw_only)
        entries = list(cls.__dataclass_fields__.values())
        compared = [entry.name for entry in entries if entry.compare]
        hashed = [entry.name for entry in entries if (entry.compare if entry.hash is None else entry.hash)]
        added: dict[str, Any] = {}
        if init:
            added["__init__"] = _initialiser(cls, entries, frozen)
        if repr:
            added["__repr__"] = _writer([entry.name for entry in entries if entry.repr])
        if eq:
            added["__eq__"] = _comparison(compared, lambda a, b: a == b)
        if match_args:
            added["__match_args__"] = tuple([entry.name for entry in entries if entry.init and not entry.kw_only])
        if order:
            if any([name in own for name in ("__lt__", "__le__", "__gt__", "__ge__")]):
                raise TypeError(f"Cannot overwrite a comparison in class {cls.__name__}")
            added["__lt__"] = _comparison(compared, lambda a, b: a < b)
            added["__le__"] = _comparison(compared, lambda a, b: a <= b)
            added["__gt__"] = _comparison(compared, lambda a, b: a > b)
            added["__ge__"] = _comparison(compared, lambda a, b: a >= b)
        for name, value in added.items():
            if name not in own:
                setattr(cls, name, value)
        if (eq or unsafe_hash) and own.get("__hash__") is None:
            cls.__hash__ = (lambda self: hash(_values(self, hashed))) if frozen or unsafe_hash else None
        if frozen:
            _freeze(cls, cls.__dataclass_fields__)
        return cls

    return complete if cls is None else complete(cls)


def is_dataclass(obj: Any) -> bool:
    return hasattr(obj if isinstance(obj, type) else type(obj), "__dataclass_fields__")


def fields(class_or_instance: Any) -> tuple[Field, ...]:
    if not is_dataclass(class_or_instance):
        raise TypeError("must be called with a dataclass type or instance")
    return tuple(class_or_instance.__dataclass_fields__.values())


def _plain(value: Any, make: Any) -> Any:
    """A deep copy, in which `make` has made something of the names and values of each dataclass."""
    if is_dataclass(value) and not isinstance(value, type):
        return make([(entry.name, _plain(getattr(value, entry.name), make)) for entry in fields(value)])
    kind: Any = type(value)
    if isinstance(value, (list, tuple)):
        items = [_plain(item, make) for item in value]
        return kind(*items) if hasattr(value, "_fields") else kind(items)
    if isinstance(value, dict):
        return kind([(_plain(key, make), _plain(item, make)) for key, item in value.items()])
    return deepcopy(value)


def asdict(obj: Any, *, dict_factory: Any = dict) -> Any:
    fields(None if isinstance(obj, type) else obj)
    return _plain(obj, dict_factory)


def astuple(obj: Any, *, tuple_factory: Any = tuple) -> Any:
    fields(None if isinstance(obj, type) else obj)
    return _plain(obj, lambda pairs: tuple_factory([value for _, value in pairs]))


def replace(obj: Any, /, **changes: Any) -> Any:
    for entry in fields(obj):
        if entry.init and entry.name not in changes:
            changes[entry.name] = getattr(obj, entry.name)
        elif not entry.init and entry.name in changes:
            raise ValueError(f"field {entry.name} is declared with init=False, it cannot be specified with replace()")
    return type(obj)(**changes)
