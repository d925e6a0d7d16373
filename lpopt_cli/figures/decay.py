"""Contacts against distance, for each sample."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from lpopt_cli.base.tables import Table
from lpopt_cli.base.units import format_length
from lpopt_cli.figures.style import SAMPLE_COLOURS, house_style

_DASHES = ("-", "--", ":")


def draw_decay(decay: Table) -> Figure:
    curves: dict[str, list[tuple[float, float]]] = {}
    for label, distance, probability in decay.rows:
        curves.setdefault(str(label), []).append((float(distance or 0), float(probability or 0)))
    with house_style():
        figure = Figure(figsize=(4.2, 3.2))
        axes = figure.subplots()
        for index, points in enumerate(curves.values()):
            turn, colour = divmod(index, len(SAMPLE_COLOURS))
            axes.loglog(
                *zip(*points, strict=True), _DASHES[turn % len(_DASHES)], color=SAMPLE_COLOURS[colour], linewidth=1.2
            )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: format_length(round(value))))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0e}"))
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        axes.set(xlabel="Distance", ylabel="Contact probability for a base pair")
        if 0 < len(curves) <= len(SAMPLE_COLOURS) * len(_DASHES):
            axes.legend(axes.get_lines(), list(curves), loc="upper left", bbox_to_anchor=(1, 1))
    return figure
