"""Features by samples as a heat map, with each cluster's mean course and the mean insulation around boundaries."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from lpopt_cli.analysis.courses import centred_courses
from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.figures.style import SAMPLE_COLOURS, house_style


def _sample_ticks(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_xticks(range(len(labels)), labels, rotation=40, ha="right", rotation_mode="anchor")


def _cluster_colour(cluster: int) -> str:
    return SAMPLE_COLOURS[(cluster - 1) % len(SAMPLE_COLOURS)]


def _draw_rows(axes: Axes, courses: Floats, clusters: Ints, labels: Sequence[str], measure: str) -> None:
    """With several samples a row is shown around its own mean, and within a cluster the rows go by their trend."""
    shown = centred_courses(courses) if len(labels) > 1 else courses
    order = np.lexsort((-(shown @ np.arange(1, len(labels) + 1)), clusters))
    limit = max(float(np.ceil(10 * np.quantile(np.abs(shown), 0.99))) / 10, 0.1)
    image = axes.imshow(shown[order], "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest")
    title = f"{measure}, less the row's mean" if len(labels) > 1 else measure
    axes.figure.colorbar(image, label=title, shrink=0.6, extend="both")
    _sample_ticks(axes, labels)
    numbers, sizes = np.unique(clusters, return_counts=True)
    axes.set_yticks([])
    if len(numbers) > 1:
        strip = axes.inset_axes((-0.07, 0, 0.05, 1), sharey=axes)
        colours = ListedColormap([_cluster_colour(number) for number in numbers])
        strip.imshow(
            np.searchsorted(numbers, clusters[order])[:, None], colours, aspect="auto", interpolation="nearest"
        )
        strip.set_axis_off()
        axes.set_yticks(np.cumsum(sizes) - sizes / 2, list(map(str, numbers)))
        axes.tick_params(axis="y", length=0, pad=14)
        axes.hlines(np.cumsum(sizes)[:-1] - 0.5, -0.5, len(labels) - 0.5, "black", linewidth=0.6)


def _draw_courses(axes: Axes, courses: Floats, clusters: Ints, labels: Sequence[str], measure: str) -> None:
    for number in np.unique(clusters).tolist():
        members = courses[clusters == number]
        label = f"{number} ({len(members):,})"
        axes.plot(members.mean(axis=0), "o-", color=_cluster_colour(number), markersize=3, linewidth=1.2, label=label)
    _sample_ticks(axes, labels)
    axes.set_ylabel(f"Mean {measure[0].lower()}{measure[1:]}")
    if clusters.max() > 1:
        axes.legend(title="Cluster", loc="upper left", bbox_to_anchor=(1, 1))


def _draw_profiles(axes: Axes, profiles: Floats, labels: Sequence[str], resolution: int) -> None:
    offsets = (np.arange(profiles.shape[1]) - profiles.shape[1] / 2 + 0.5) * resolution / 1000
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(labels)))
    lines = [
        axes.plot(offsets, profile, color=colour, linewidth=1.2)[0]
        for profile, colour in zip(profiles, colours, strict=True)
    ]
    axes.axvline(0, color="#666666", linewidth=0.6, linestyle="--")
    axes.set(xlabel="Distance from the boundary (kb)", ylabel="Mean log2 insulation score")
    axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(labels) // 13)


def draw_heat_map(
    courses: Floats, clusters: Ints, labels: Sequence[str], profiles: Floats | None, resolution: int
) -> Figure:
    """Draw the rows that have a value in every sample. `profiles` has a row for each sample, or is None for TADs."""
    complete = np.isfinite(courses).all(axis=1)
    measure, features = ("Fold (log2)", "TADs") if profiles is None else ("Strength", "boundaries")
    with house_style():
        figure = Figure(figsize=(6.5 + 0.15 * len(labels), 4.6), layout="constrained")
        panels = figure.subplot_mosaic([["rows", "courses"], ["rows", "." if profiles is None else "profiles"]])
        _draw_rows(panels["rows"], courses[complete], clusters[complete], labels, measure)
        panels["rows"].set_title(f"{complete.sum():,} of {len(courses):,} {features}", fontsize=8)
        _draw_courses(panels["courses"], courses[complete], clusters[complete], labels, measure)
        if profiles is not None:
            _draw_profiles(panels["profiles"], profiles, labels, resolution)
    return figure
