"""What all our pictures share."""

import contextlib
import io
import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import FuncFormatter, NullFormatter

from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.output import Outputs, picture_format

log = logging.getLogger("lpopt")

NO_DATA = "#e4e4e4"
INK = "#44546a"
SAMPLE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # Okabe and Ito's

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


@dataclass(frozen=True)
class Colours:
    """A user's choice of colour scale. What is None is left to the picture."""

    name: str | None = None
    low: float | None = None
    high: float | None = None

    def check(self, *, logarithmic: bool) -> None:
        require(
            self.name is None or self.name in mpl.colormaps,
            f"--cmap {self.name} is none of matplotlib's colour maps; try YlOrRd, magma_r or RdBu_r",
        )
        for option, value in (("--vmin", self.low), ("--vmax", self.high)):
            require(value is None or math.isfinite(value), f"{option} must be a finite number")
            require(
                value is None or value > 0 or not logarithmic, f"{option} must be above 0, as the scale is logarithmic"
            )
        require(self.low is None or self.high is None or self.low < self.high, "--vmin must be below --vmax")

    def map(self, usual: str, no_data: str = NO_DATA) -> Colormap:
        return mpl.colormaps[self.name or usual].with_extremes(bad=no_data)

    def limits(self, low: float, high: float, *, logarithmic: bool) -> tuple[float, float]:
        """The given limits, or else these. One that is given pushes the other out of its way."""
        if self.low is not None and self.high is None and self.low >= high:
            high = self.low * 10 if logarithmic else self.low + 1
        if self.high is not None and self.low is None and self.high <= low:
            low = self.high / 10 if logarithmic else self.high - 1
        return low if self.low is None else self.low, high if self.high is None else self.high


def check_canvas(width: float, dpi: int) -> None:
    require(2 <= width <= 30, f"--width must be from 2 to the limit of 30 inches, not {width}")
    require(30 <= dpi <= 1200, f"--dpi must be from 30 to the limit of 1,200, not {dpi}")


def plain_ticks(bar: Colorbar) -> None:
    """Numbers as people write them, with no powers of ten."""
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}" if value < 1000 else f"{value:.0f}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE):
        yield


def render(figure: Figure, format: str, dpi: int) -> bytes:
    """The bytes of a picture. They hold no date, so the same input gives the same file."""
    buffer = io.BytesIO()
    with house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer, format=format, dpi=dpi, bbox_inches="tight", metadata=_UNDATED[format])
    if format != "svg" and any("missing from" in str(warning.message) for warning in caught):
        log.warning("the font lacks some letters of a label, which are drawn as boxes; an .svg file keeps them as text")
    return buffer.getvalue()


def write_picture(outputs: Outputs, path: PathLike | None, figure: Figure, dpi: int = 200) -> None:
    if path is not None:
        outputs.write(path, render(figure, picture_format(path), dpi))


def canvas(size: tuple[float, float], place: Axes | None) -> tuple[Figure, SubplotSpec]:
    """Give a new figure and its whole area, or else the figure of a user's axes and the area that they leave to us."""
    if place is None:
        figure = Figure(figsize=size)
        return figure, figure.add_gridspec(1, 1, left=0, right=1, bottom=0, top=1)[0]
    root = place.figure.figure
    box = place.get_position()
    area = place.get_subplotspec() or root.add_gridspec(1, 1, left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    return root, area


def stacked_axes(figure: Figure, cells: Sequence[SubplotSpec], place: Axes | None, **sharing: bool) -> list[Axes]:
    """Make axes in these cells, which share the first one's x or y as asked. A user's own axes become the first."""
    owner = figure if place is None else place.figure
    first = place or figure.add_subplot(cells[0])
    first.set_subplotspec(cells[0])
    return [first, *(owner.add_subplot(cell, **dict.fromkeys(sharing, first)) for cell in cells[1:])]
