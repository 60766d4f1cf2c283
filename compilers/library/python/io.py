"""Streams in memory."""

from typing import Any

from .binary import _new_bytes, _text
from .primitives import unsupported

_LACKED = "detach encoding errors fileno getbuffer line_buffering newlines read1 readinto1"


class _Stream:
    """Its contents are a string. `_given` takes one from the program, and `_taken` makes a value for it."""

    _given: Any
    _taken: Any
    _contents = ""
    _position = 0
    closed = False

    def _open(self) -> str:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return self._contents

    def __getattr__(self, name: str) -> Any:
        if name in _LACKED.split():
            unsupported(f"`{type(self).__name__}.{name}`")
        raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")

    def __enter__(self) -> Any:
        self._open()
        return self

    def __exit__(self, *details: Any) -> None:
        self.close()

    def __iter__(self) -> Any:
        return self.__enter__()

    def __next__(self) -> Any:
        line = self.readline()
        if not line:
            raise StopIteration
        return line

    def close(self) -> None:
        self.closed = True

    def flush(self) -> None:
        pass

    def isatty(self) -> bool:
        self._open()
        return False

    def readable(self) -> bool:
        self._open()
        return True

    writable = readable
    seekable = readable

    def getvalue(self) -> Any:
        return self._taken(self._open())

    def tell(self) -> int:
        self._open()
        return self._position

    def seek(self, offset: int, whence: int = 0) -> int:
        starts = (0, self._position, len(self._open()))
        if whence not in (0, 1, 2) or whence == 0 and offset < 0:
            raise ValueError("negative position or invalid whence")
        if whence and offset and isinstance(self, StringIO):
            raise OSError("Can't do nonzero cur-relative seeks")
        self._position = max(starts[whence] + offset, 0)
        return self._position

    def truncate(self, size: Any = None) -> Any:
        size = self._position if size is None else size
        if size < 0:
            raise ValueError("negative size")
        self._contents = self._open()[:size]
        return size

    def _advance(self, end: int, most: Any) -> Any:
        text = self._open()[self._position : end if most is None or most < 0 else min(end, self._position + most)]
        self._position += len(text)
        return self._taken(text)

    def read(self, size: Any = -1) -> Any:
        return self._advance(len(self._contents), size)

    def readline(self, size: Any = -1) -> Any:
        return self._advance(self._contents.find("\n", self._position) + 1 or len(self._contents), size)

    def readlines(self) -> list[Any]:
        return list(self)

    def write(self, data: Any) -> int:
        text, before = self._given(data), self._open()
        if text:
            end = self._position + len(text)
            self._contents = before[: self._position].ljust(self._position, "\0") + text + before[end:]
            self._position = end
        return len(text)

    def writelines(self, lines: Any) -> None:
        for line in lines:
            self.write(line)


class StringIO(_Stream):
    __module__ = "_io"

    def __init__(self, initial_value: Any = "", newline: Any = "\n") -> None:
        if newline != "\n":
            unsupported("a `StringIO` that translates line ends")
        self._contents = self._given("" if initial_value is None else initial_value)

    def _given(self, data: Any) -> str:
        if not isinstance(data, str):
            raise TypeError(f"string argument expected, got '{type(data).__name__}'")
        return data

    def _taken(self, text: str) -> Any:
        return text


class BytesIO(_Stream):
    __module__ = "_io"

    def __init__(self, initial_bytes: Any = None) -> None:
        self._contents = "" if initial_bytes is None else _text(initial_bytes)

    def _given(self, data: Any) -> str:
        return _text(data)

    def _taken(self, text: str) -> Any:
        return _new_bytes(text)

    def readinto(self, buffer: Any) -> int:
        if getattr(buffer, "itemsize", 1) != 1:
            unsupported("reading into an array of wider items")
        data = self.read(len(buffer))
        for position, byte in enumerate(data):
            buffer[position] = byte
        return len(data)
