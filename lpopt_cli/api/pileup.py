"""The mean map of a set of TADs."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from matplotlib.figure import Figure

from lpopt_cli.api.call import choose_given, read_given
from lpopt_cli.api.shared.arguments import Matrices, TadSets, as_list, check_standard_input, files
from lpopt_cli.api.shared.options import PictureOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.base.output import Outputs, picture_format
from lpopt_cli.figures.pileup import draw_pileups
from lpopt_cli.figures.style import Colours, check_canvas, render
from lpopt_cli.intervals.tad_reader import source_name
from lpopt_cli.model.scores.pileup import SHORTEST
from lpopt_cli.run.genome import reasons_to_skip
from lpopt_cli.run.region_maps import ChromosomeMaps, Pileups
from lpopt_cli.run.samples import MatrixOptions, Samples

log = logging.getLogger("lpopt")


@dataclass(frozen=True)
class PileupRequest(PictureOptions):
    """
    matrices: One contact matrix or several, of one bin size.
    tads: Any caller's TADs.
    chrom: The chromosome or chromosomes to use. By default, all with TADs.
    width: In inches. By default it follows the number of matrices.
    """

    matrices: Matrices
    _: KW_ONLY
    tads: TadSets
    chrom: str | Sequence[str] | None = None
    width: float | None = None


@public_function(PileupRequest)
def pileup(request: PileupRequest) -> Figure:
    """Draw the mean observed over expected map of some TADs, rescaled and with flanks, for each matrix.

    The numbers of matrix `k` are `figure.axes[k].images[0].get_array()`.
    """
    uris, format, exclude = as_list(request.matrices), picture_format(request.output), as_list(request.exclude)
    colours, labels = Colours(request.cmap, request.vmin, request.vmax), label_files(uris, request.labels)
    colours.check(logarithmic=True)
    check_canvas(7 if request.width is None else request.width, request.dpi)
    check_standard_input([*as_list(request.tads), *exclude])
    with Outputs([request.output], files([*uris, *as_list(request.tads), *exclude]), text=False) as outputs:
        matrix_options = MatrixOptions(
            request.resolution, request.balance, exclude, list(map(str, as_list(request.chrom)))
        )
        with contextlib.closing(Samples(uris, matrix_options)) as samples:
            spans, piles = samples.selected_spans(), Pileups(len(uris))
            given = choose_given(read_given(request.tads, samples), samples, spans)
            if skipped := reasons_to_skip(samples, {chrom: spans[chrom] for chrom in given}):
                log.warning(
                    "TADs are left out on %s", abbreviate_list(f"{chrom} ({why})" for chrom, why in skipped.items())
                )
            for chrom, tads in given.items():
                if chrom not in skipped:
                    reach = min(2 * max(tad.end - tad.start for tad in tads), 2 * MAX_WINDOW_BINS * samples.resolution)
                    piles.add(ChromosomeMaps(samples, chrom, reach + reach // 20, log_weights=not piles.tads), tads)
        usable = f"from {SHORTEST} to {MAX_WINDOW_BINS:,} bins long and inside the map"
        if not piles.tads:
            raise LpoptError(f"{source_name(request.tads)}: no TAD is {usable}; check the TADs and the bin size")
        log.info("%d of %d TADs are %s", piles.tads, sum(map(len, given.values())), usable)
        figure = draw_pileups(labels, piles.means(), piles.tads, colours, request.width)
        if request.output is not None:
            outputs.write(request.output, render(figure, format, request.dpi))
    return figure
