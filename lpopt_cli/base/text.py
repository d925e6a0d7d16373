"""The lines of a text file, however it was compressed, encoded or ended."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zlib
from collections.abc import Iterator
from typing import IO, Any

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.file_types import PAIRS, PathLike, file_type_from_magic
from lpopt_cli.base.limits import MAX_LINE_LENGTH, MAX_VCF_LINE_LENGTH
from lpopt_cli.base.sources import TextSource, display_name

VCF_MARKS = ("##fileformat=VCF", "#CHROM\tPOS\tID")
_HEAD = 64
_UNDECODED = re.compile("[\udc80-\udcff]")
_COMPRESSION: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


log = logging.getLogger("lpopt")


class _Peeked(io.RawIOBase):
    """A stream whose first bytes are known. Unlike `peek`, this works on a pipe that delivers them slowly."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.head = self._unread = bytes(stream.read(_HEAD))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)]
        self._unread = self._unread[len(buffer) :]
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
    encoding = _encoding(peeked.head)
    errors = "surrogateescape" if encoding == "utf-8" else "backslashreplace"
    return io.TextIOWrapper(io.BufferedReader(peeked), encoding, errors=errors)


def read_lines(path: PathLike, longest: int = MAX_LINE_LENGTH, *, pairs: bool = False) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, each with its newline if it had one. `pairs` admits a file of read pairs.

    A byte that is not UTF-8 becomes an escape such as \\xe1, so that two names that differ in one stay apart.
    """
    name = display_name(path)
    source = path if isinstance(path, TextSource) else TextSource(path)
    warned = False
    with source.open() as stream:
        try:
            text = _decode(stream, name, pairs)
            number = 0
            while line := text.readline(longest + 2):
                number += 1
                if "\0" in line:
                    raise LpoptError(f"{name}, line {number}: holds binary data; save the file as plain text")
                if len(line) > longest and len(line.rstrip("\n")) > longest:
                    raise LpoptError(
                        f"{name}, line {number}: is longer than the limit of {longest:,} characters; "
                        "give a table with one interval a line, or a smaller matrix"
                    )
                if not line.isascii():
                    line = line.lstrip("\ufeff")
                    if _UNDECODED.search(line):
                        line = line.encode(errors="surrogateescape").decode(errors="backslashreplace")
                        if not (warned or line.startswith("#")):
                            warned = True
                            log.warning(
                                "%s, line %d: is not UTF-8, so some letters are kept as escapes such as \\xe9; "
                                "save the file as UTF-8",
                                *(name, number),
                            )
                if line[:1] == "#" and line.startswith(VCF_MARKS):
                    longest = max(longest, MAX_VCF_LINE_LENGTH)
                yield number, line
        except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError) as error:
            raise LpoptError(f"{name}: is damaged or cut short ({error}); copy or download it again") from None
