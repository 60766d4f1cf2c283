"""Context managers."""

from typing import Any

from .functools import update_wrapper
from .primitives import unsupported


class _GeneratorContext:
    def __init__(self, generator: Any) -> None:
        self.gen = generator

    def __call__(self, function: Any) -> Any:
        unsupported("a context manager as a decorator")

    def __enter__(self) -> Any:
        for value in self.gen:
            return value
        raise RuntimeError("generator didn't yield")

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> bool:
        if kind is None:
            for _ in self.gen:
                raise RuntimeError("generator didn't stop")
            return False
        try:
            self.gen.throw(error)
        except BaseException as raised:
            # A `StopIteration` that passes through a generator comes out as the cause of a `RuntimeError`.
            if raised is error or isinstance(error, StopIteration) and raised.__cause__ is error:
                return False
            if isinstance(raised, StopIteration):
                return True
            raise
        raise RuntimeError("generator didn't stop after throw()")


def contextmanager(func: Any) -> Any:
    return update_wrapper(lambda *arguments, **keywords: _GeneratorContext(func(*arguments, **keywords)), func)


class suppress:
    def __init__(self, *exceptions: Any) -> None:
        self._exceptions = exceptions

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> bool:
        return kind is not None and issubclass(kind, self._exceptions)


class nullcontext:
    def __init__(self, enter_result: Any = None) -> None:
        self.enter_result = enter_result

    def __enter__(self) -> Any:
        return self.enter_result

    def __exit__(self, *details: Any) -> None:
        pass


class closing:
    def __init__(self, thing: Any) -> None:
        self.thing = thing

    def __enter__(self) -> Any:
        return self.thing

    def __exit__(self, *details: Any) -> None:
        self.thing.close()
