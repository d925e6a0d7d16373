"""Output files that appear whole or not at all."""

import contextlib
import os
import secrets
import shutil
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from lpopt_cli.base.errors import LpoptError, require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.signals import raise_if_stopped, uninterrupted

PICTURE_FORMATS = ("png", "svg", "pdf")
_COMPRESSED = (".gz", ".bgz")
_BGZF_BLOCK = 0xFF00
_BGZF_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")
_NOT_WRITTEN = {
    "write --format bed9, and convert that with bedToBigBed": "bb bigbed",
    "end the name in .gz to compress": "bz2 xz zst zip",
    "this output is text, such as .bed or .tsv": "bw bigwig bam sam vcf gff gff3 gtf cool mcool hic h5 xls xlsx "
    "parquet rds png svg pdf jpg jpeg gif tif tiff eps ps doc docx npy npz pkl feather tar",
}
# The text formats that an ending promises. Any other ending, such as .txt, promises none.
_PROMISED_FORMATS = {
    **{name: name for name in ("bed", "bedpe", "json", "html", "csv", "wig", "bed12", "pairs", "xml", "yaml")},
    **{name: name for name in ("narrowpeak", "broadpeak", "gappedpeak")},
    **dict.fromkeys(("bedgraph", "bdg", "bg"), "bedgraph"),
    **{"bed9": "bed", "htm": "html", "tsv": "tsv"},
}


def bgzf(data: bytes) -> bytes:
    """Gzip in small blocks that state their size, which tabix can index. An empty block marks the end."""
    blocks = []
    for part in [*(data[first : first + _BGZF_BLOCK] for first in range(0, len(data), _BGZF_BLOCK)), b""]:
        packer = zlib.compressobj(wbits=-15)
        packed = packer.compress(part) + packer.flush()
        size = struct.pack("<H", len(_BGZF_HEADER) + len(packed) + 9)
        blocks += [_BGZF_HEADER, size, packed, struct.pack("<II", zlib.crc32(part), len(part))]
    return b"".join(blocks)


def file_extension(path: PathLike) -> str:
    """The last part of a name, before any ending that asks for compression."""
    name = os.path.basename(path).lower()
    return os.path.splitext(os.path.splitext(name)[0] if name.endswith(_COMPRESSED) else name)[1][1:]


def check_extension(path: PathLike | None, format: str) -> None:
    """Refuse a name whose ending promises another format than the one that is written."""
    promised = None if path is None else _PROMISED_FORMATS.get(file_extension(path))
    tab_separated = promised == "tsv" and format in ("bed", "bedpe", "bedgraph")
    require(
        promised in (None, format) or tab_separated,
        f"{path}: the name promises {promised}, but this output is {format}; end it in .{format} or .txt",
    )


def check_text_name(path: PathLike) -> None:
    for fix, endings in _NOT_WRITTEN.items():
        require(file_extension(path) not in endings.split(), f"{path}: lpopt does not write this kind of file; {fix}")


def picture_format(path: PathLike | None) -> str:
    format = "png" if path is None else os.path.splitext(path)[1][1:].lower()
    require(format in PICTURE_FORMATS, f"{path}: the picture's name must end in .png, .svg or .pdf")
    return format


def unwritable_error(path: PathLike, error: OSError) -> LpoptError:
    cause = os.strerror(error.errno) if error.errno else str(error)
    return LpoptError(f"{path}: cannot be written ({cause}); check the folder, its permissions and its free space")


def _is_stream(path: PathLike) -> bool:
    """Standard output, a pipe or a device: written to, never replaced."""
    if os.fspath(path) in ("-", "/dev/stdout", "/dev/stderr") or os.fspath(path).startswith("/dev/fd/"):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _identity(path: PathLike) -> object:
    """Equal for two names of one file, whether or not it exists yet."""
    try:
        status = os.fstat(0) if os.fspath(path) == "-" else os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


class Outputs:
    """The outputs of one run. They are checked at once, drafted beside their places, and moved in together."""

    def __init__(self, paths: Iterable[PathLike | None], inputs: Iterable[PathLike] = (), *, text: bool = True) -> None:
        """Outputs that are `text` must not be named as files of another kind."""
        self._drafts: dict[PathLike, Path] = {}
        self._standard_output = b""
        given = [path for path in paths if path is not None]
        require([os.fspath(path) for path in given].count("-") <= 1, "only one output can go to standard output")
        protected = {_identity(path) for path in inputs}
        taken = set()
        for path in given:
            if not _is_stream(path):
                require(_identity(path) not in protected, f"{path}: is also an input; choose another output name")
                require(_identity(path) not in taken, f"{path}: is named for two outputs; give each its own")
                taken.add(_identity(path))
                if text:
                    check_text_name(path)
                self._probe(path)

    def _probe(self, path: PathLike) -> None:
        if os.path.isdir(path) or os.fspath(path).endswith(os.sep) or not os.fspath(path):
            raise LpoptError(f"{path}: is a folder; give the name of a file")
        try:
            if os.path.exists(path) and not os.access(path, os.W_OK):
                raise PermissionError("Permission denied")
            with contextlib.suppress(FileNotFoundError):
                os.stat(path)  # a name that is too long, or a loop of links, fails here
            tempfile.TemporaryFile(dir=Path(os.path.realpath(path)).parent).close()
        except OSError as error:
            raise unwritable_error(path, error) from None

    def draft(self, path: PathLike) -> Path:
        """A temporary name to write to, which becomes `path` if the whole run succeeds."""
        folder = Path(tempfile.gettempdir()) if _is_stream(path) else Path(os.path.realpath(path)).parent
        return self._drafts.setdefault(path, folder / f".lpopt-{secrets.token_hex(6)}.tmp")

    def write(self, path: PathLike, content: str | bytes) -> None:
        """Draft a file. A name that ends in .gz is compressed."""
        data = content.encode(errors="replace") if isinstance(content, str) else content
        if os.fspath(path) == "-":
            self._standard_output = data
            return
        try:
            self.draft(path).write_bytes(bgzf(data) if os.fspath(path).lower().endswith(_COMPRESSED) else data)
        except OSError as error:
            raise unwritable_error(path, error) from None

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if error is None:
                self._publish()
        finally:
            with uninterrupted():
                for draft in self._drafts.values():
                    draft.unlink(missing_ok=True)

    def _publish(self) -> None:
        raise_if_stopped()
        if self._standard_output:
            with _writing("standard output"):
                _write_standard_output(self._standard_output)
        files = {}
        for path, draft in self._drafts.items():
            if _is_stream(path):
                with _writing(path), open(path, "ab") as stream:
                    stream.write(draft.read_bytes())
            else:
                files[path] = draft
        with uninterrupted():
            for path, draft in files.items():
                with _writing(path):
                    if os.path.exists(path):
                        shutil.copymode(path, draft)
                    os.replace(draft, os.path.realpath(path))


@contextlib.contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    """A reader that stops early, as `head` does, is no error."""
    try:
        yield
    except BrokenPipeError:
        pass
    except OSError as error:
        raise unwritable_error(path, error) from None


def _write_standard_output(data: bytes) -> None:
    if sys.stdout is None:
        raise OSError("it is closed")
    sys.stdout.flush()
    # Past the buffer, so that a failed write leaves nothing for Python to try again, and report, at exit.
    stream = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
    view = memoryview(data)
    while view:
        view = view[stream.write(view) or 0 :]
