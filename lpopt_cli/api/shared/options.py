"""What the keywords that several functions share mean: the matrices, the chromosomes and the method's parameters."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.errors import require
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.output import Outputs, name_for_sample
from lpopt_cli.base.sources import MatrixSource, TextSource
from lpopt_cli.base.units import parse_length
from lpopt_cli.intervals.sample_sheet import Sheet
from lpopt_cli.model.parameters import Parameters, find_preset
from lpopt_cli.run.samples import MatrixOptions

if TYPE_CHECKING:
    from lpopt_cli.reports.html import Report


def matrix_options(request: Request) -> MatrixOptions:
    """Gather those of the options on matrices that the function has."""
    values = request.values
    chroms = values.get("chrom") or []
    return MatrixOptions(
        resolution=values.get("resolution"),
        balance=values.get("balance", "auto"),
        exclude=values.get("exclude", ()),
        chroms=[chroms] if isinstance(chroms, str) else chroms,
        region=values.get("region"),
        skipped=values.get("skip_chrom", ()),
    )


class SampleInputs(NamedTuple):
    """The samples of a run, from a sheet or from the matrices and their labels."""

    matrices: list[MatrixSource]
    labels: list[str]  # empty where the files' names serve
    peaks: list[list[TextSource]]  # each sample's files, if a sheet names them


def sample_inputs(request: Request, matrices: MatrixSource | Sequence[MatrixSource] | None) -> SampleInputs:
    given = [matrices] if isinstance(matrices, MatrixSource) else list(matrices or ())
    labels = request.values.get("labels", [])
    sheet: Sheet | None = request.values.get("samples")
    if sheet is None:
        require(request.values.get("pool") is None, "--pool needs --samples, a sheet with that column")
        require(bool(given), "give at least one matrix" + (", or --samples" if "samples" in request.values else ""))
        return SampleInputs(given, labels, [])
    require(not given, "give --samples or the matrices, not both")
    require(not labels, "--samples names the samples, so leave out --label")
    samples = sheet.samples if request.pool is None else sheet.pooled(request.pool)
    peaks = [list(map(TextSource, sample.peaks)) for sample in samples.values() if sample.peaks]
    return SampleInputs([sample.source(name) for name, sample in samples.items()], list(samples), peaks)


def call_parameters(request: Request) -> Parameters:
    """The preset, with the keywords that were given laid over it."""
    preset = find_preset(request.preset)
    given: dict[str, Any] = {
        "require_ctcf": request.require_ctcf,
        "levels": request.levels,
        "quantile": _quantiles(request.quantile, preset),
        "window": None if request.window is None else parse_length(request.window, "--window"),
        "overlap": None if request.overlap is None else parse_length(request.overlap, "--overlap"),
        "max_tads": request.max_tads,
        "pvalue": request.pvalue,
        "fdr": request.fdr,
        "min_fold": request.min_fold,
        "solver": request.solver,
    }
    return replace(preset, **{name: value for name, value in given.items() if value is not None})


def _quantiles(given: Sequence[float], preset: Parameters) -> tuple[float, ...] | None:
    """One value sets level 1 alone: a quantile that suits a window is far too high inside a TAD."""
    return (*given, *preset.quantile[1:]) if len(given) == 1 else tuple(given) or None


class ReportPlaces(NamedTuple):
    """Where a report's page and its figures go."""

    html: PathLike | None
    figures: PathLike | None

    @classmethod
    def of(cls, request: Request) -> "ReportPlaces":
        return cls(request.html, request.figures)

    @property
    def wanted(self) -> bool:
        return self.html is not None or self.figures is not None

    def for_sample(self, sample: str, outputs: Outputs) -> "ReportPlaces":
        html, figures = (None if path is None else name_for_sample(path, sample) for path in self)
        outputs.claim(html, "html")
        if figures is not None:
            outputs.claim_folder(figures)
        return ReportPlaces(html, figures)

    def write(self, outputs: Outputs, report: "Report") -> None:
        if self.html is not None:
            outputs.write(self.html, report.page())
        if self.figures is not None:
            for name, content in report.files():
                outputs.claim(Path(self.figures, name), "binary")
                outputs.write(Path(self.figures, name), content)
