"""The JSON report of a run. Its keys are released: one may be added, but none may go."""

from collections.abc import Mapping
from typing import TypedDict


class ChromosomeReport(TypedDict, total=False):
    start: int
    end: int
    skipped: str | None  # the reason
    weights: list[str]  # this and the next have an entry for each sample
    contacts_per_bin: list[float | None]
    valid_bins: int
    ctcf_bins: int | None
    masked_runs: list[list[int]]
    ring: bool
    across_origin: list[list[int]]
    candidates: dict[str, int]  # this and the next count by level
    tads: dict[str, int]
    long_domains: list[list[int]]  # that the window does not reach
    copy_number_steps: list[int]  # this and the next are what diff allowed for
    compartment_switches: list[list[int]]


class SampleReport(TypedDict):
    matrix: str
    condition: str
    contacts_per_bin: float
    sample: str
    tau: float
    sharpness: float  # by what share its log folds exceed the pool's
    decay_slope: float | None
    value: float | None  # of a tested column of numbers


class DiffReport(TypedDict, total=False):
    samples: list[SampleReport]
    tau: float
    tau_source: str
    median_log2fc: float | None
    distances: list[list[float]] | None
    tads: dict[str, int]  # this and the next count by class
    boundaries: dict[str, int]
    events: dict[str, int]  # by type
    design: str
    conditions: list[str]
    comparison: str  # what log2fc and effect compare, in words
    median_effect: float | None
    effect_range: float  # what takes an effect from one unit of a slope to its whole range; otherwise 1
    range_comparison: str  # what the effect compares then, in words
    residual_freedom: int
    sharpness_change: float


class RunReport(TypedDict, total=False):
    version: str
    resolution: int
    parameters: dict[str, object]
    chromosomes: dict[str, ChromosomeReport]
    warnings: list[str]
    diff: DiffReport
    inputs: Mapping[str, object]
    layouts: dict[str, str]  # of the text files


def confounder_places(report: RunReport) -> tuple[list[str], list[str]]:
    """The steps in copy number and the switches of compartment that diff found, as positions and regions."""
    chromosomes = report["chromosomes"].items()
    steps = [f"{chrom}:{step}" for chrom, found in chromosomes for step in found.get("copy_number_steps", ())]
    switches = [f"{chrom}:{a}-{b}" for chrom, found in chromosomes for a, b in found.get("compartment_switches", ())]
    return steps, switches


def median_effect_in_words(summary: DiffReport) -> str:
    median = summary["median_effect"] or 0
    words = f"{median * summary['effect_range']:+.2f} in log2, {summary['range_comparison']}"
    return words if summary["effect_range"] == 1 else f"{words}, or {median:+.2g} {summary['comparison']}"
