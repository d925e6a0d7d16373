"""The keywords that several functions share. Each is the command's option of the same name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lpopt_cli.api.shared.arguments import OnePath, OneTable, TablePools, Tables, as_list
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.model.parameters import Parameters, Solver, find_preset
from lpopt_cli.run.samples import MatrixOptions


@dataclass(frozen=True, kw_only=True)
class MapOptions:
    """
    resolution: The bin size, such as "10kb": a stored one, a multiple of one, or "auto" to go by the depth.
    balance: Which weights apply: "auto", "none", "compute", or the name of a stored vector.
    exclude: Regions whose bins are masked, such as a blacklist.
    """

    resolution: Length | None = None
    balance: str = "auto"
    exclude: Tables | None = None


@dataclass(frozen=True, kw_only=True)
class PictureOptions(MapOptions):
    """
    output: A .png, .svg or .pdf file to write.
    labels: A name for each matrix. By default, its file's stem.
    cmap: One of matplotlib's colour maps.
    vmin: The low end of the colour scale.
    vmax: Its high end.
    dpi: Dots per inch.
    """

    output: OnePath | None = None
    labels: Sequence[str] = ()
    cmap: str | None = None
    vmin: float | None = None
    vmax: float | None = None
    dpi: int = 200


@dataclass(frozen=True, kw_only=True)
class ScopeOptions(MapOptions):
    """
    chrom: The chromosome or chromosomes to work on. By default, all with data.
    region: The one stretch to work on, as "chr21:15Mb-20Mb".
    jobs: The number of worker processes, which take a chromosome each.
    """

    chrom: str | Sequence[str] | None = None
    region: str | None = None
    jobs: int = 1

    def matrix_options(self) -> MatrixOptions:
        chroms = [str(name) for name in as_list(self.chrom)]
        return MatrixOptions(self.resolution, self.balance, as_list(self.exclude), chroms, self.region)


@dataclass(frozen=True, kw_only=True)
class RunOptions(ScopeOptions):
    """preset: The name of a set of parameters. Any keyword that is given overrides it."""

    preset: str = "default"


@dataclass(frozen=True, kw_only=True)
class CallOptions(RunOptions):
    """
    ctcf: CTCF peaks. For one matrix, several files are pooled. For several matrices, give one file for all, or a
        list with an entry for each; an entry that is a list is pooled.
    motifs: Stranded motifs, as BED6 or FIMO's table. They help to pick anchors, and add their orientation.
    min_signal: Use only peaks with at least this signal value.
    top_peaks: Use only each sample's so many strongest peaks, genome-wide.
    require_ctcf: Allow boundaries only in bins with a peak.
    levels: The total depth of nesting.
    quantile: The threshold of level 1, or a list with that of each level.
    window: The reach of a threshold, and the longest TAD.
    overlap: The overlap of neighbouring windows.
    max_tads: At most so many TADs in a window or parent.
    pvalue: Keep TADs below this p-value.
    fdr: Also control this false discovery rate, for each chromosome and level.
    min_fold: The least enrichment over the flanks.
    solver: "highs" or "dp". Both give the same TADs.
    """

    ctcf: TablePools | None = None
    motifs: OneTable | None = None
    min_signal: float | None = None
    top_peaks: int | None = None
    require_ctcf: bool | None = None
    levels: int | None = None
    quantile: float | Sequence[float] | None = None
    window: Length | None = None
    overlap: Length | None = None
    max_tads: int | None = None
    pvalue: float | None = None
    fdr: float | None = None
    min_fold: float | None = None
    solver: Solver | None = None

    def parameters(self) -> Parameters:
        """The preset, with the keywords that were given laid over it."""
        preset = find_preset(self.preset)
        given: dict[str, Any] = {
            "require_ctcf": self.require_ctcf,
            "levels": self.levels,
            "quantile": _quantiles(self.quantile, preset),
            "window": None if self.window is None else parse_length(self.window, "--window"),
            "overlap": None if self.overlap is None else parse_length(self.overlap, "--overlap"),
            "max_tads": self.max_tads,
            "pvalue": self.pvalue,
            "fdr": self.fdr,
            "min_fold": self.min_fold,
            "solver": self.solver,
        }
        return replace(preset, **{name: value for name, value in given.items() if value is not None})


def _quantiles(given: float | Sequence[float] | None, preset: Parameters) -> tuple[float, ...] | None:
    """One value sets level 1 alone: a quantile that suits a window is far too high inside a TAD."""
    if given is None:
        return None
    values = tuple(given) if isinstance(given, Iterable) else (given,)
    return values + preset.quantile[1:] if len(values) == 1 else values
