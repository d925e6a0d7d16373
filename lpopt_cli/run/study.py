"""What every kind of run does for a chromosome: load its samples, and note what they show."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lpopt_cli.intervals.tads import Tad
from lpopt_cli.matrices.depth import contacts_per_bin
from lpopt_cli.matrices.loading import Loaded
from lpopt_cli.model.insulation import PeakFit
from lpopt_cli.model.parameters import Parameters
from lpopt_cli.model.problem import Span
from lpopt_cli.run import advice
from lpopt_cli.run.frame import Frame
from lpopt_cli.run.samples import EMPTY, Samples
from lpopt_cli.run.sites import Sites

MASKED = "too shallow: nearly all bins are masked (try a larger bin size or --balance none)"


@dataclass(frozen=True)
class Job:
    chrom: str
    span: Span
    sites: Sites | None = None
    given: Sequence[Tad] | None = None  # TADs to test, in place of a call from scratch


@dataclass
class Outcome:
    tads: list[Tad] = field(default_factory=list)
    report: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    peak_fits: list[PeakFit] = field(default_factory=list)  # for each sample
    measured: Any = None  # what a kind of run needs from every chromosome before it can judge any


@dataclass(frozen=True)
class Study:
    """What all the jobs of a run share."""

    samples: Samples
    parameters: Parameters

    def run(self, job: Job) -> Outcome:
        raise NotImplementedError

    def load(self, job: Job, outcome: Outcome) -> list[Loaded]:
        """Nothing, if a sample has no contacts."""
        window = self.parameters.window_bins(self.samples.resolution)
        loaded = self.samples.load(job.chrom, window, job.span, window + window // 25 + 2)
        if not all(own.store for own in loaded):
            outcome.tads, outcome.report = list(job.given or ()), {"skipped": EMPTY}
            return []
        depths = [contacts_per_bin(own, window, job.span) for own in loaded]
        outcome.report["weights"] = [own.weights.source for own in loaded]
        outcome.report["contacts_per_bin"] = [depth and round(depth, 1) for depth in depths]
        for matrix, own, depth in zip(self.samples.matrices, loaded, depths, strict=True):
            notes = [
                *own.weights.warnings,
                *advice.on_depth(depth),
                *advice.on_shape(self.samples, own, self.parameters),
            ]
            outcome.warnings += [f"{matrix.path}: {note}" for note in notes]
        return loaded

    def frame(self, job: Job, loaded: Sequence[Loaded], outcome: Outcome) -> Frame:
        grid, sites = self.samples.grid(job.chrom), None if job.sites is None else job.sites.bins
        frame = Frame.of(grid, loaded, sites, self.parameters, job.span)
        gaps = [(start, min(stop, grid.bins)) for start, stop in frame.problem.gaps if start < grid.bins]
        outcome.report |= {
            "valid_bins": int(frame.problem.valid[slice(*job.span)].sum()),
            "ctcf_bins": None if sites is None else int((sites[slice(*job.span)] > 0).sum()),
            "masked_runs": [list(map(grid.position, gap)) for gap in gaps],
        }
        if self.parameters.allows_rings:
            outcome.report["ring"] = frame.ring
        return frame
