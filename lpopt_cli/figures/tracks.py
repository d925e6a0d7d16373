"""The tracks under a region's maps. Each knows its height in inches, and draws itself on axes in megabases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.limits import MAX_LEVELS
from lpopt_cli.figures.contact_maps import MB, legend_entry
from lpopt_cli.figures.style import INK
from lpopt_cli.intervals.genes import Gene
from lpopt_cli.intervals.tads import Tad, column_number

ORIENTATION_COLOURS = {"convergent": "#d55e00", "divergent": "#7b3294", "tandem": "#c9a100"}
_GENE_ROWS = 6
_LETTER_INCHES = 0.056


@dataclass(frozen=True)
class Track:
    label: str

    def height(self) -> float:
        raise NotImplementedError

    def draw(self, axes: Axes) -> None:
        raise NotImplementedError

    def keys(self) -> dict[str, str]:
        """Its entries in the legend, with their colours."""
        return {}


def _bare(axes: Axes) -> None:
    axes.set_yticks([])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.tick_params(bottom=False)


def _pairs(tad: Tad, column: str) -> list[float]:
    """The numbers in a column's _start and _end; NaN where there is none."""
    return [column_number(tad, f"{column}_{side}") for side in ("start", "end")]


@dataclass(frozen=True)
class Bars(Track):
    tads: Sequence[Tad]

    def height(self) -> float:
        return 0.06 + 0.1 * min(max((tad.level for tad in self.tads), default=1), MAX_LEVELS)

    def draw(self, axes: Axes) -> None:
        _bare(axes)
        for level in sorted({min(tad.level, MAX_LEVELS) for tad in self.tads}):
            at_level = [tad for tad in self.tads if min(tad.level, MAX_LEVELS) == level]
            bars = [(tad.start / MB, (tad.end - tad.start) / MB) for tad in at_level]
            axes.broken_barh(
                bars, (-level, 0.8), facecolors=[legend_entry(t)[1] for t in at_level], edgecolor="white", lw=0.6
            )

    def keys(self) -> dict[str, str]:
        return dict(map(legend_entry, self.tads))


@dataclass(frozen=True)
class Strengths(Track):
    tads: Sequence[Tad]

    def height(self) -> float:
        return 0.36

    def draw(self, axes: Axes) -> None:
        ends = {
            end: value
            for tad in self.tads
            for end, value in zip((tad.start, tad.end), _pairs(tad, "strength"), strict=True)
        }
        places = np.array(list(ends)) / MB
        values = np.array(list(ends.values()))
        axes.vlines(places, 0, values, color=INK, linewidth=0.8)
        axes.plot(places, values, "o", color=INK, markersize=2.2 if len(ends) < 100 else 1)
        axes.set_ylim(np.nanmin(values, initial=0) * 1.15, np.nanmax(values, initial=0.1) * 1.15)
        axes.locator_params(axis="y", nbins=2)


@dataclass(frozen=True)
class Anchors(Track):
    """An arc joins a TAD's two anchors. Arrowheads show their motifs where the orientation settles them."""

    tads: Sequence[Tad]

    def height(self) -> float:
        return 0.4

    def draw(self, axes: Axes) -> None:
        _bare(axes)
        angles = np.linspace(0, np.pi, 41)
        longest = max(tad.end - tad.start for tad in self.tads)
        for tad in sorted(self.tads, key=lambda tad: tad.extra.get("orientation") in ORIENTATION_COLOURS):
            left, right = np.array(_pairs(tad, "anchor")) / MB
            orientation = tad.extra.get("orientation", ".")
            colour, rise = ORIENTATION_COLOURS.get(orientation, "#8c8c8c"), ((tad.end - tad.start) / longest) ** 0.5
            axes.plot((left + right - (right - left) * np.cos(angles)) / 2, rise * np.sin(angles), color=colour, lw=0.7)
            for place, marker in zip(
                (left, right), {"convergent": "><", "divergent": "<>"}.get(orientation, "||"), strict=True
            ):
                axes.plot(place, 0, marker, color=colour, markersize=4.5, markeredgewidth=0.8 * (marker == "|"))
        axes.set_ylim(-0.2, 1.05)

    def keys(self) -> dict[str, str]:
        seen = {tad.extra.get("orientation") for tad in self.tads}
        return {name: colour for name, colour in ORIENTATION_COLOURS.items() if name in seen}


@dataclass(frozen=True)
class EndIntervals(Track):
    """A row for each level, with a dot at each end of a TAD and a bar over its bootstrap interval."""

    tads: Sequence[Tad]

    def height(self) -> float:
        return Bars(self.label, self.tads).height()

    def draw(self, axes: Axes) -> None:
        _bare(axes)
        for tad in self.tads:
            colour = legend_entry(tad)[1]
            for side, position, offset in (("start", tad.start, 0.15), ("end", tad.end, -0.15)):
                row = offset - min(tad.level, MAX_LEVELS)
                ends = [column_number(tad, f"{side}_{limit}") / MB for limit in ("low", "high")]
                axes.plot(ends, [row, row], color=colour, linewidth=1.6, alpha=0.6, solid_capstyle="butt")
                axes.plot(position / MB, row, "o", color=colour, markersize=1.8)
        axes.margins(y=0.2)


@dataclass(frozen=True)
class Ticks(Track):
    positions: Ints

    def height(self) -> float:
        return 0.14

    def draw(self, axes: Axes) -> None:
        _bare(axes)
        axes.vlines(self.positions / MB, 0, 1, color="#222222", linewidth=0.5 if len(self.positions) < 300 else 0.15)


@dataclass(frozen=True)
class BoundaryMarks(Track):
    """Those of diff have the colour of their class."""

    rows: Sequence[Tad]

    def height(self) -> float:
        return 0.14

    def draw(self, axes: Axes) -> None:
        _bare(axes)
        colours = [legend_entry(row)[1] if "class" in row.extra else INK for row in self.rows]
        middles = [(row.start + row.end) / 2 / MB for row in self.rows]
        axes.scatter(middles, [0] * len(middles), 26 if len(middles) < 100 else 6, colours, marker="^", linewidths=0)

    def keys(self) -> dict[str, str]:
        return dict(legend_entry(row) for row in self.rows if "class" in row.extra)


@dataclass(frozen=True)
class Signal(Track):
    edges: Ints
    values: Floats

    def height(self) -> float:
        return 0.5

    def draw(self, axes: Axes) -> None:
        axes.stairs(self.values, self.edges / MB, fill=True, color=INK)
        axes.locator_params(axis="y", nbins=2)


@dataclass(frozen=True)
class Genes(Track):
    placed: Sequence[tuple[Gene, int, float | None]]  # with its row, and where its name starts if that has room
    highlighted: str | None = None

    @classmethod
    def packed(
        cls, label: str, genes: Sequence[Gene], start: int, end: int, width: float, highlighted: str | None = None
    ) -> "Genes":
        """The highlighted gene and then the longest come first, so that they keep their names in a crowd."""
        letter = _LETTER_INCHES * (end - start) / width
        rows: list[list[tuple[float, float]]] = [[] for _ in range(_GENE_ROWS)]
        placed: list[tuple[Gene, int, float | None]] = []
        for gene in sorted(genes, key=lambda gene: (gene.name != highlighted, gene.start - gene.end)):
            size = letter * len(gene.name)
            text = min(max((max(gene.start, start) + min(gene.end, end) - size) / 2, start), end - size)
            low = min(gene.start, text) - letter
            high = max(gene.end, text + size) + letter
            row = next((k for k, taken in enumerate(rows[:-1]) if all(high < a or b < low for a, b in taken)), None)
            rows[-1 if row is None else row].append((low, high))
            placed.append((gene, _GENE_ROWS - 1, None) if row is None else (gene, row, text))
        return cls(label, placed, highlighted)

    def _rows(self) -> int:
        return 1 + max((row for _, row, _ in self.placed), default=0)

    def height(self) -> float:
        return 0.2 * self._rows()

    def draw(self, axes: Axes) -> None:
        _bare(axes)
        for row in range(self._rows()):
            in_row = [gene for gene, at, _ in self.placed if at == row]
            axes.hlines(
                [-row] * len(in_row), [g.start / MB for g in in_row], [g.end / MB for g in in_row], INK, linewidth=0.6
            )
            exons = [(a / MB, (b - a) / MB) for gene in in_row for a, b in sorted(gene.exons)]
            axes.broken_barh(exons, (-row - 0.14, 0.28), color=INK, linewidth=0.45)
        for gene, row, text in self.placed:
            if text is not None:
                weight = "bold" if gene.name == self.highlighted else "normal"
                axes.text(
                    text / MB, -row - 0.2, gene.name, va="top", size=6, style="italic", weight=weight, clip_on=True
                )
                if gene.strand in ("+", "-"):
                    tip, marker = (gene.end, ">") if gene.strand == "+" else (gene.start, "<")
                    axes.plot(tip / MB, -row, marker, color=INK, markersize=3, markeredgewidth=0)
        axes.set_ylim(0.25 - self._rows(), 0.25)


def end_tracks(tads: Sequence[Tad], prefix: str, with_strengths: bool) -> list[Track]:
    """Strengths and anchors, if the TADs have them."""
    kinds: list[tuple[type[Strengths | Anchors], str, str]] = [(Anchors, "anchor", "Anchors")]
    if with_strengths:
        kinds.insert(0, (Strengths, "strength", "Strength"))
    shown = (
        kind(prefix + name, tads)
        for kind, column, name in kinds
        if any(np.isfinite(_pairs(t, column)).any() for t in tads)
    )
    return list(shown)
