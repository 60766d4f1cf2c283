"""The intrinsics that every machine has. A call of one is compiled to its instruction, so these bodies never run."""

from typing import NoReturn


def handled() -> BaseException | None:
    """The exception being handled."""
    raise NotImplementedError


def reraise(exception: BaseException) -> NoReturn:
    """Raises an exception that was caught, and leaves its context as it is."""
    raise NotImplementedError


def unsupported(what: str) -> NoReturn:
    """Stops the program, which needs real Python."""
    raise NotImplementedError
