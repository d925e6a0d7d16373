"""Mean maps of TADs, side by side."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from lpopt_cli.base.arrays import Floats
from lpopt_cli.figures.style import Colours, house_style, plain_ticks

_MOST_COLUMNS = 4
_WIDEST_PANEL = 2.4  # inches


def draw_pileups(
    labels: Sequence[str], means: Floats, tads: int, chosen: Colours, width: float | None = None
) -> Figure:
    """One colour scale serves all, and has 1 in its middle unless both limits are given."""
    known = np.abs(np.log(means[means > 0]))
    limit = max(round(float(np.exp(np.quantile(known, 0.99))), 1), 1.1) if len(known) else 2
    if (chosen.low is None) != (chosen.high is None):
        limit = max(given := chosen.low or chosen.high or limit, 1 / given, 1.01)
    low, high = chosen.limits(1 / limit, limit, logarithmic=True)
    columns, rows = min(len(labels), _MOST_COLUMNS), -(-len(labels) // _MOST_COLUMNS)
    width = width or min(_WIDEST_PANEL * columns + 0.9, 9)
    with house_style():
        figure = Figure(figsize=(width, rows * ((width - 0.9) / columns + 0.3) + 0.15), layout="compressed")
        grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
        norm = LogNorm(low, high)
        for axes, label, mean in zip(grid.flat, labels, means, strict=False):
            image = axes.imshow(np.maximum(mean, 1e-9), chosen.map("RdBu_r"), norm, extent=(-0.5, 1.5, 1.5, -0.5))
            axes.set_title(label, fontsize=8)
            axes.set_xticks([0, 1], ["Start", "End"])
            axes.set_yticks([0, 1], ["Start", "End"])
            axes.spines[:].set_visible(True)
        for spare in grid.flat[len(labels) :]:
            spare.set_axis_off()
        ticks = [low, 1, high] if low < 1 < high else [low, high]
        bar = figure.colorbar(image, ax=grid, ticks=ticks, shrink=0.85, label="Observed / expected")
        bar.minorticks_off()
        plain_ticks(bar)
        figure.supxlabel(f"Mean of {tads:,} TADs, rescaled", fontsize=8)
    return figure
