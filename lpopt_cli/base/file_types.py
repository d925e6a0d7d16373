"""What a file is, judged by its content and never by its name."""

import os
import re
import stat
import zlib

from lpopt_cli.base.errors import LpoptError

PathLike = str | os.PathLike[str]

HDF5 = "an HDF5 file, such as a cooler"
HIC = "a Juicer .hic matrix"
BIGWIG = "a bigWig track"
PAIRS = "a .pairs file of reads"
_TEXTS = (PAIRS, "a table of intervals", "a text file")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"

_MAGIC = {
    _HDF5_SIGNATURE: HDF5,
    b"HIC\0": HIC,
    b"\x26\xfc\x8f\x88": BIGWIG,
    b"\x88\x8f\xfc\x26": BIGWIG,
    b"\xeb\xf2\x89\x87": "a bigBed file (bigBedToBed converts it)",
    b"BAM\1": "a BAM file of reads",
    b"PK\3\4": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"\x89PNG": "a PNG picture",
    b"%PDF": "a PDF document",
    b"## pairs format": PAIRS,
    b"version https://git-lfs": "a Git LFS pointer (git lfs pull fetches the real file)",
    b"<!DOCTYPE": "a web page, perhaps from a failed download",
    b"<html": "a web page, perhaps from a failed download",
}


def file_type_from_magic(head: bytes) -> str | None:
    """The kind of file that starts with these bytes, if it is not a plain table."""
    return next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), None)


def describe(head: bytes) -> str:
    """A phrase that ends the sentence "This file seems to be"."""
    if not head:
        return "empty"
    if head.startswith(b"\x1f\x8b"):
        try:
            return f"{describe(zlib.decompressobj(31).decompress(head, 4096))}, compressed with gzip"
        except zlib.error:
            return "a damaged gzip file"
    if kind := file_type_from_magic(head):
        return kind
    if head.startswith((b"BZh", b"\xfd7zXZ")):
        return "a text file, compressed"
    if b"\0" in head and not re.match(rb"\xff\xfe|(\0\0)?\xfe\xff|([\t-~]\0){8}|(\0[\t-~]){8}", head):
        return "a binary file of an unknown kind"
    if re.search(rb"(?m)^\w*[A-Za-z]\w*\s+\d+\s+\d+", head):
        return "a table of intervals, such as peaks or TADs"
    return "a text file"


def unreadable_error(path: PathLike, error: OSError) -> LpoptError:
    fixes = {IsADirectoryError: "give a file inside it", PermissionError: "check its permissions"}
    return LpoptError(f"{path}: cannot be read ({error.strerror}); {fixes.get(type(error), 'check the path')}")


def describe_file(path: PathLike) -> str:
    """Describe a file that will be read out of order, and so cannot be a pipe."""
    try:
        if os.fspath(path) == "-" or stat.S_ISFIFO(os.stat(path).st_mode):
            raise LpoptError(f"{path}: this input cannot come from a pipe; save it to a file and give that")
        with open(path, "rb") as file:
            head = file.read(4096)
            # HDF5 allows a user block of 512 bytes, or any doubling of that, before its signature.
            for power in range(9, 31) if file_type_from_magic(head) is None else ():
                if os.pread(file.fileno(), len(_HDF5_SIGNATURE), 2**power) == _HDF5_SIGNATURE:
                    return HDF5
            return describe(head)
    except OSError as error:
        raise unreadable_error(path, error) from None


def split_uri(uri: PathLike) -> tuple[str, str]:
    """The file and the group in `FILE::GROUP`. A file that exists under the whole name wins."""
    text = os.fspath(uri)
    path, mark, inner = text.rpartition("::")
    return (path, inner or "/") if mark and not os.path.exists(text) else (text, "/")


def may_be_text(kind: str) -> bool:
    return kind.startswith(_TEXTS)
