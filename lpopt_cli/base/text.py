"""The lines of a text file, however it was compressed, encoded or ended."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Iterator, Sequence
from typing import IO, Any

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.file_types import PAIRS, PathLike, file_type_from_magic, unreadable_error
from lpopt_cli.base.limits import MAX_LINE_LENGTH

_HEAD = 64
_COMPRESSION: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class InMemoryTable(os.PathLike[str]):
    """The lines of a table that a caller handed over in place of a file."""

    def __init__(self, name: str, lines: Sequence[str]) -> None:
        self.name, self.lines = name, lines

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


def display_name(path: PathLike) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


class _Peeked(io.RawIOBase):
    """A stream whose first bytes are known. Unlike `peek`, this works on a pipe that delivers them slowly."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.head = self._unread = bytes(stream.read(_HEAD))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        data = data or self._stream.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 and 0 not in head[1 - offset :: 2]:
            return encoding
    return "utf-8"


def _decode(stream: IO[bytes], name: str, pairs: bool) -> io.TextIOWrapper:
    peeked = _Peeked(stream)
    for _ in range(2):  # a browser may compress a download again
        for magic, opener in _COMPRESSION.items():
            if peeked.head.startswith(magic):
                peeked = _Peeked(opener(io.BufferedReader(peeked)))
    if (kind := file_type_from_magic(peeked.head)) and not (pairs and kind == PAIRS):
        raise LpoptError(f"{name}: seems to be {kind}; a text table such as BED is expected here")
    # Bytes of a legacy code page become U+FFFD: harmless in a comment, and refused in a name or a number.
    return io.TextIOWrapper(io.BufferedReader(peeked), _encoding(peeked.head), errors="replace")


def read_lines(path: PathLike, longest: int = MAX_LINE_LENGTH, *, pairs: bool = False) -> Iterator[tuple[int, str]]:
    """Numbered lines, each with its newline if it had one. `-` is standard input. `pairs` admits read pairs."""
    name = display_name(path)
    if isinstance(path, InMemoryTable):
        yield from enumerate(path.lines, 1)
        return
    with contextlib.ExitStack() as stack:
        try:
            stream = sys.stdin.buffer if os.fspath(path) == "-" else stack.enter_context(open(path, "rb"))
        except OSError as error:
            raise unreadable_error(name, error) from None
        try:
            text = _decode(stream, name, pairs)
            for number, line in enumerate(iter(lambda: text.readline(longest + 2), ""), 1):
                if "\0" in line:
                    raise LpoptError(f"{name}, line {number}: holds binary data; save the file as plain text")
                if len(line) > longest and len(line.rstrip("\n")) > longest:
                    raise LpoptError(
                        f"{name}, line {number}: is longer than the limit of {longest:,} characters; "
                        "give a table with one interval a line, or a smaller matrix"
                    )
                yield number, line.lstrip("\ufeff")
        except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError) as error:
            raise LpoptError(f"{name}: is damaged or cut short ({error}); copy or download it again") from None
