"""What all our pictures share."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

PICTURE_FORMATS = ("png", "svg", "pdf")

_STYLE: Any = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's label is a dollar sign
    "text.usetex": False,
    "pdf.fonttype": 42,  # text stays editable
    "svg.fonttype": "none",
    "svg.hashsalt": "lpopt",
}
_UNDATED: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE):
        yield


def render(figure: Figure, format: str, dpi: int) -> bytes:
    """The bytes of a picture. They hold no date, so the same input gives the same file."""
    buffer = io.BytesIO()
    with house_style():
        figure.savefig(buffer, format=format, dpi=dpi, bbox_inches="tight", metadata=_UNDATED[format])
    return buffer.getvalue()
