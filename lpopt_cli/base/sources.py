"""The inputs of a run. Each knows its files, can be checked before any work, and can be opened again."""

import contextlib
import io
import os
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

from lpopt_cli.base.file_types import PathLike, describe_file, split_uri, unreadable_error

_PIPE_BYTES_IN_MEMORY = 2**24  # the rest of a pipe waits in a temporary file
_LONGEST_POOL_NAME = 3  # files; a larger pool goes by its first file and a count


def display_name(path: PathLike) -> str:
    """How a message names an input."""
    if isinstance(path, MatrixSource):
        return str(path)
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


class _PipeReader(io.RawIOBase):
    """Reads a pipe from its start, by keeping a copy of all that has come through it."""

    def __init__(self, pipe: IO[bytes], copy: IO[bytes]) -> None:
        self._pipe = pipe
        self._copy = copy
        self._position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._copy.seek(self._position)
        data = self._copy.read(len(buffer))
        if not data:
            data = self._pipe.read(len(buffer))
            self._copy.write(data)
        self._position += len(data)
        buffer[: len(data)] = data
        return len(data)


class TextSource(os.PathLike[str]):
    """A table in a file, in a pipe, on standard input (`-`), or in memory."""

    def __init__(self, name: PathLike, lines: Iterable[str] | None = None) -> None:
        self.name = os.fspath(name)
        self._content = None if lines is None else "".join(lines).encode(errors="backslashreplace")
        self._pipe: tuple[IO[bytes], IO[bytes]] | None = None

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TextSource) and (self.name, self._content) == (other.name, other._content)

    def __hash__(self) -> int:
        return hash(self.name)

    def __reduce__(self) -> tuple[Any, ...]:
        """Tables are read before workers start, so a worker needs only the name."""
        return TextSource, (self.name,)

    @property
    def files(self) -> list[str]:
        return [self.name] if self._content is None else []

    def _is_pipe(self) -> bool:
        if self.name == "-":
            return True
        mode = os.stat(self.name).st_mode
        return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))

    def check(self) -> None:
        """Refuse a file that cannot be opened. A pipe is left unread."""
        try:
            if self._content is None and not self._is_pipe():
                open(self.name, "rb").close()
        except OSError as error:
            raise unreadable_error(self.name, error) from None

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Give the bytes from the start, however often this is called."""
        stream: IO[bytes]
        try:
            if self._content is not None:
                stream = io.BytesIO(self._content)
            elif self._pipe is None and not self._is_pipe():
                stream = open(self.name, "rb")  # noqa: SIM115
            else:
                self._pipe = self._pipe or self._open_pipe()
                stream = io.BufferedReader(_PipeReader(*self._pipe))
        except OSError as error:
            raise unreadable_error(display_name(self), error) from None
        with stream:
            yield stream

    def _open_pipe(self) -> tuple[IO[bytes], IO[bytes]]:
        pipe = sys.stdin.buffer if self.name == "-" else open(self.name, "rb")  # noqa: SIM115
        return pipe, tempfile.SpooledTemporaryFile(_PIPE_BYTES_IN_MEMORY)


@dataclass(frozen=True)
class MatrixSource(os.PathLike[str]):
    """One sample's contact map: a file or `FILE::GROUP`, or several of those that are added up."""

    parts: tuple[str, ...]
    sample: str = ""  # its name in a sample sheet

    @classmethod
    def of(cls, names: PathLike) -> "MatrixSource":
        return names if isinstance(names, MatrixSource) else cls(tuple(split_pool(names)))

    @classmethod
    def pooled(cls, sources: Sequence["MatrixSource"], sample: str = "") -> "MatrixSource":
        return cls(tuple(part for source in sources for part in source.parts), sample)

    def __fspath__(self) -> str:
        return ",".join(self.parts)

    def __str__(self) -> str:
        if len(self.parts) <= _LONGEST_POOL_NAME:
            return os.fspath(self)
        return self.sample or f"{self.parts[0]} and {len(self.parts) - 1} more"

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(split_uri(part)[0] for part in self.parts))

    def check(self) -> None:
        """Refuse a file that cannot be opened, or that is a pipe."""
        for file in self.files:
            describe_file(file)


def split_pool(names: PathLike) -> list[str]:
    """Split `A,B` into its files. A comma that is part of an existing file's name separates nothing."""
    if isinstance(names, MatrixSource):
        return list(names.parts)
    text = os.fspath(names)
    pieces = text.split(",")
    parts = []
    while pieces:
        count = max(count for count in range(1, len(pieces) + 1) if count == 1 or _names_one_file(pieces[:count]))
        parts.append(",".join(pieces[:count]))
        del pieces[:count]
    parts = [part for part in parts if part]
    return parts if len(parts) > 1 else [text]


def _names_one_file(pieces: Sequence[str]) -> bool:
    whole = ",".join(pieces)
    path, group = split_uri(whole)
    # In `a.scool::/x,b.cool` the comma would lie in the group, unless what follows it is a file too.
    return os.path.exists(path) and not ("," in group and os.path.exists(split_uri(pieces[-1])[0]))
