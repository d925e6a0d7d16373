"""Mean maps of TADs or boundaries: a column for each sample, and a row for each group."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.base.units import format_length
from lpopt_cli.figures.style import Colours, canvas, house_style, plain_ticks, stacked_axes
from lpopt_cli.model.scores.pileup import SIZE

_MOST_COLUMNS = 4
_WIDEST_PANEL = 2.4  # inches
_LETTER_INCHES = 0.068
_ROUND_LIMITS = (1.1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 10)
_ROUND_TICKS = (0.1, 0.2, 0.25, 0.4, 0.5, 0.7, 0.8, 0.95)


class Group(NamedTuple):
    means: Floats  # a map for each sample
    size: int  # the number of TADs or boundaries

    def log2_ratio(self) -> Floats:
        """Of the second sample over the first."""
        first, second = np.log2(np.where(self.means[:2] > 0, self.means[:2], np.nan))
        return np.asarray(second - first)


def _wrapped(text: str, inches: float) -> str:
    """A file's name has no blanks, so a line may also break after a dot or an underscore."""
    breakable = text.replace(".", ".\0 ").replace("_", "_\0 ")
    width = max(int(inches / _LETTER_INCHES), 8)
    if len(text) <= width:
        return text
    lines = textwrap.wrap(breakable, width, max_lines=4, placeholder="…")
    return "\n".join(line.replace("\0 ", "").replace("\0", "") for line in lines)


def _contact_norm(means: Floats, chosen: Colours) -> LogNorm:
    """It has 1 in its middle, unless both limits are given."""
    known = np.abs(np.log(means[means > 0]))
    # The corner of a mean TAD is a few pixels, so no quantile may cut the highest value off.
    highest = max(np.nanmax(means), np.exp(np.quantile(known, 0.99))) if len(known) else 2
    limit = next((limit for limit in _ROUND_LIMITS if limit >= highest), _ROUND_LIMITS[-1])
    if (chosen.low is None) != (chosen.high is None):
        limit = max(given := chosen.low or chosen.high or limit, 1 / given, 1.01)
    return LogNorm(*chosen.limits(1 / limit, limit, logarithmic=True))


def _ratio_norm(ratios: Floats) -> Normalize:
    known = np.abs(ratios[np.isfinite(ratios)])
    limit = max(np.ceil(10 * np.quantile(known, 0.99)) / 10, 0.1) if len(known) else 1
    return Normalize(-limit, limit)


def _draw(axes: Axes, values: Floats, colours: Any, norm: Normalize, flank: int | None) -> Any:
    image = axes.imshow(values, colours, norm, extent=(-0.5, 1.5, 1.5, -0.5))
    names = (
        ["Start", "End"] if flank is None else [f"-{format_length(flank // 2)}", "0", f"+{format_length(flank // 2)}"]
    )
    axes.set_xticks(np.linspace(0, 1, len(names)), names)
    axes.set_yticks(np.linspace(0, 1, len(names)), names)
    axes.spines[:].set_visible(True)
    return image


def draw_pileups(
    labels: Sequence[str],
    groups: Mapping[str, Group],
    chosen: Colours,
    width: float | None = None,
    flank: int | None = None,
    difference: bool = False,
    place: Axes | None = None,
) -> Figure:
    """One colour scale serves all samples. With a `flank`, the maps are centred on boundaries and reach that far."""
    titles = [*labels, f"{labels[-1]} / {labels[0]}"] if difference else list(labels)
    columns = len(titles) if len(groups) > 1 else min(len(titles), _MOST_COLUMNS)
    rows = -(-len(titles) * len(groups) // columns)
    margin = 0.9 * (1 + difference) + 0.5 * (len(groups) > 1)
    width = width or min(_WIDEST_PANEL * columns + margin, 9)
    side = max((width - margin) / columns, 0.3)
    titles = [_wrapped(title, 0.9 * side) for title in titles]
    lines = max(title.count("\n") for title in titles)
    norm = _contact_norm(np.array([group.means for group in groups.values()]), chosen)
    ratio_norm = _ratio_norm(np.array([group.log2_ratio() for group in groups.values() if difference]))
    with house_style():
        height = rows * (side + 0.2) + 0.1 * rows / len(groups) + 0.15 + 0.13 * lines * (rows // len(groups))
        if place is None:
            figure = Figure(figsize=(width, height), layout="compressed")
            panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
        else:
            figure, area = canvas((width, height), place)
            cells = area.subgridspec(rows, columns)
            panels = stacked_axes(figure, [cells[k] for k in range(rows * columns)], place, sharey=True)
            for index, axes in enumerate(panels):
                axes.tick_params(labelleft=index % columns == 0)
        for row, (name, group) in enumerate(groups.items()):
            of_group = panels[row * len(titles) :][: len(titles)]
            for axes, mean in zip(of_group, group.means, strict=False):
                image = _draw(axes, np.maximum(mean, 1e-9), chosen.map("RdBu_r"), norm, flank)
            if difference:
                ratio_image = _draw(of_group[-1], group.log2_ratio(), Colours().map("PuOr_r"), ratio_norm, flank)
            for axes, title in zip(of_group, titles, strict=True) if row == 0 else ():
                axes.set_title(title, fontsize=8)
            if name:
                of_group[0].set_ylabel(f"{_wrapped(name, side)}\n({group.size:,})")
        for spare in panels[len(titles) * len(groups) :]:
            spare.set_axis_off()
        low = norm.vmin or 0
        high = norm.vmax or 0
        shrink = 0.85 / rows**0.7
        if difference:
            figure.colorbar(ratio_image, ax=panels, shrink=shrink, label="log2 ratio")
        ticks = [low, high]
        if low < 1 < high:
            ticks = [next((tick for tick in _ROUND_TICKS if tick >= low * 0.999), low), 1, high]
        bar = figure.colorbar(image, ax=panels, ticks=ticks, shrink=shrink, label="Observed / expected")
        bar.minorticks_off()
        plain_ticks(bar)
        total = sum(group.size for group in groups.values())
        caption = f"Mean of {total:,} TADs, rescaled" if flank is None else f"Mean of {total:,} boundaries"
        if place is None:
            figure.supxlabel(caption, fontsize=8)
        else:
            panels[(rows - 1) * columns].set_xlabel(caption)
    return figure


def pileup_numbers(labels: Sequence[str], groups: Mapping[str, Group], flank: int | None) -> Table:
    """A place is in base pairs from the boundary, or in TAD lengths from the TAD's start."""
    middles = (np.arange(SIZE) + 0.5) * 2 / SIZE - 0.5
    places = middles.round(4).tolist() if flank is None else ((middles - 0.5) * flank).round().astype(int).tolist()
    rows: list[list[Cell]] = [
        [label, name or None, group.size, places[i], places[j], None if np.isnan(value) else float(value)]
        for name, group in groups.items()
        for label, mean in zip(labels, group.means, strict=True)
        for (i, j), value in np.ndenumerate(mean)
    ]
    return Table("Pileup", ("sample", "group", "count", "row", "column", "observed_over_expected"), rows)
