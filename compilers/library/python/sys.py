"""What `sys` says of the Python that the machines follow."""

from typing import Any

from .primitives import handled

maxsize = 9223372036854775807
maxunicode = 0x10FFFF
byteorder = "little"


def exc_info() -> Any:
    error = handled()
    return (None, None, None) if error is None else (type(error), error, error.__traceback__)
