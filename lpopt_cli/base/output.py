"""Output files that appear whole or not at all."""

import contextlib
import os
import re
import secrets
import shutil
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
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


def _check_text_name(path: PathLike) -> None:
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


_ALSO_AN_INPUT = "{}: is also an input; choose another output name"


class Outputs:
    """The outputs of one run. They are checked at once, drafted beside their places, and moved in together."""

    def __init__(self) -> None:
        self._drafts: dict[PathLike, Path] = {}
        self._claimed: dict[object, PathLike] = {}
        self._inputs: set[object] = set()
        self._new_folders: list[Path] = []
        self._standard_output = b""

    def protect(self, inputs: Iterable[PathLike]) -> None:
        """Refuse to replace these files."""
        self._inputs.update(map(_identity, inputs))
        for identity, path in self._claimed.items():
            require(identity not in self._inputs, _ALSO_AN_INPUT.format(path))

    def claim(self, path: PathLike | None, format: str) -> None:
        """Check that a file can be written, and that its name suits the format.

        The format is an ending such as "bed", or else "picture", "text" for any text, or "binary".
        """
        if path is None:
            return
        if os.fspath(path) != "-" and not _is_stream(path):
            require(_identity(path) not in self._inputs, _ALSO_AN_INPUT.format(path))
        if format == "picture":
            picture_format(path)
        elif format != "binary":
            _check_text_name(path)
            if format != "text":
                check_extension(path, format)
        if os.fspath(path) == "-":
            require("-" not in self._claimed, "only one output can go to standard output")
            self._claimed["-"] = path
        elif not _is_stream(path):
            require(_identity(path) not in self._claimed, f"{path}: is named for two outputs; give each its own")
            self._claimed[_identity(path)] = path
            self._probe(path)

    def claim_folder(self, path: PathLike) -> None:
        """Make a folder for outputs. If it is new, it goes again when the run fails."""
        folder = Path(path)
        if folder.exists() and not folder.is_dir():
            raise LpoptError(f"{path}: is a file; give the name of a folder")
        try:
            self._new_folders += [part for part in (folder, *folder.parents) if not part.exists()]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise unwritable_error(path, error) from None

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

    def discard_drafts(self) -> None:
        with uninterrupted():
            for draft in self._drafts.values():
                draft.unlink(missing_ok=True)
            for folder in self._new_folders:
                with contextlib.suppress(OSError):  # it holds published files
                    folder.rmdir()

    def publish(self) -> None:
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


_open_outputs: ContextVar[Outputs | None] = ContextVar("open outputs", default=None)


@contextlib.contextmanager
def open_outputs() -> Iterator[Outputs]:
    """Give the outputs of the current run. They are published when the outermost such block ends without an error."""
    if (outputs := _open_outputs.get()) is not None:
        yield outputs
        return
    outputs = Outputs()
    token = _open_outputs.set(outputs)
    try:
        yield outputs
        outputs.publish()
    finally:
        _open_outputs.reset(token)
        outputs.discard_drafts()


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


SAMPLE_MARK = "{sample}"


def name_for_sample(path: PathLike, sample: str) -> str:
    """Fill in the name of a file that is written once for each sample of a sheet."""
    name = os.fspath(path)
    require(
        SAMPLE_MARK in name,
        f"{'-o' if name == '-' else name}: --samples writes a file for each sample, so put {SAMPLE_MARK} in the name",
    )
    return name.replace(SAMPLE_MARK, re.sub(r"[^\w.+-]|^\.", "_", sample))
