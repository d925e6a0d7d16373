"""The method's parameters. A preset is one instance; docs/method.md gives the reason for each value."""

import math
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import ClassVar, Literal

from lpopt_cli.base.errors import require
from lpopt_cli.base.limits import MAX_LEVELS, MAX_WINDOW_BINS, MIN_WINDOW_BINS
from lpopt_cli.base.units import format_length

Solver = Literal["highs", "dp"]


@dataclass(frozen=True)
class PaperMethod:
    """The paper's method: one level at a time, in sliding windows of 300 bins."""

    paired_test: ClassVar[bool] = False  # the rank-sum test of the diagonals' means
    overlap_share: ClassVar[float] = 1 / 6


@dataclass(frozen=True)
class LogOddsWeights:
    """The terms of an interval's log odds of being a domain."""

    base: float = -3.0
    ends: float = 0.4  # this and the next three weigh its contrasts
    corner: float = 0.4
    edges: float = 0.9
    filled: float = 1.2
    length: float = 0.9  # against the square of the log of its length over the typical one
    site: float = 2.0  # for each end, from a bin with no peak to one with the strongest
    block: float = 3.0  # if the block model gives it
    outward_base: float = -2.25  # of a long interval's second score, from what lies just outside it
    outward: float = 3.0  # times that score, if it is above 0


@dataclass(frozen=True)
class HierarchicalMethod:
    """Our method, which chooses all levels at once, and the domains that it looks for. Lengths are in base pairs."""

    paired_test: ClassVar[bool] = True  # inside against flanks, at each distance
    overlap_share: ClassVar[float] = 1 / 2

    window: int = 3_000_000
    typical: int = 325_000
    finest: int = 5_000  # -r auto goes no finer
    shortest: int = 4  # bins
    least_contrast: float = 0.15  # differences of this share are of no interest, however deep the map
    off_site_fold: float = 0.15  # added to `min_fold` for each end with no CTCF site
    block_levels: int = 3
    circular: bool = False  # chromosomes may be circular
    score: LogOddsWeights = field(default_factory=LogOddsWeights)


@dataclass(frozen=True)
class Parameters:
    """Everything that decides the calls. The defaults are the paper's."""

    levels: int = 3
    quantile: tuple[float, ...] = (0.9, 0.5)  # per level; the last one serves all deeper levels
    window: int | None = None  # base pairs; None leaves it to the method
    overlap: int | None = None  # base pairs; likewise
    max_tads: int | None = None
    pvalue: float = 0.05
    fdr: float | None = None
    min_fold: float = 0.0
    require_ctcf: bool = True
    solver: Solver = "highs"
    method: PaperMethod | HierarchicalMethod = field(default_factory=PaperMethod)

    def __post_init__(self) -> None:
        require(
            isinstance(self.levels, Integral) and 1 <= self.levels <= MAX_LEVELS,
            f"--levels must be a whole number from 1 to the limit of {MAX_LEVELS}, not {self.levels}",
        )
        require(
            len(self.quantile) > 0 and all(0 < value < 1 for value in self.quantile),
            f"--quantile takes values above 0 and below 1, not {','.join(map(str, self.quantile))}",
        )
        require(
            self.max_tads is None or (isinstance(self.max_tads, Integral) and self.max_tads >= 1),
            f"--max-tads must be a whole number from 1 up, not {self.max_tads}",
        )
        check_probability(self.pvalue, "--pvalue")
        check_probability(self.fdr, "--fdr")
        check_not_negative(self.min_fold, "--min-fold")
        require(self.solver in ("highs", "dp"), f"--solver must be highs or dp, not {self.solver!r}")

    @property
    def allows_circular(self) -> bool:
        return isinstance(self.method, HierarchicalMethod) and self.method.circular

    @property
    def measures_corners(self) -> bool:
        """The paper preset keeps the columns of its first release."""
        return isinstance(self.method, HierarchicalMethod)

    def scale(self) -> tuple[int, int]:
        """The window in base pairs, and the finest bins that are worth choosing."""
        method = HierarchicalMethod() if isinstance(self.method, PaperMethod) else self.method
        return self.window or method.window, method.finest

    def quantile_at(self, level: int) -> float:
        return self.quantile[min(level, len(self.quantile)) - 1]

    def window_bins(self, resolution: int) -> int:
        """The window in bins. A preset's window is bent to suit the bin size; a user's is only checked."""
        if self.window is None:
            if isinstance(self.method, PaperMethod):
                return 300
            return min(max(self.method.window // resolution, 20), 3_000)
        bins = self.window // resolution
        require(
            MIN_WINDOW_BINS <= bins <= MAX_WINDOW_BINS,
            f"--window {format_length(self.window)} is {bins:,} bins of {format_length(resolution)}; the limits "
            f"are {MIN_WINDOW_BINS} to {MAX_WINDOW_BINS:,} bins, so give from "
            f"{format_length(MIN_WINDOW_BINS * resolution)} to {format_length(MAX_WINDOW_BINS * resolution)}",
        )
        return bins

    def overlap_bins(self, resolution: int) -> int:
        window = self.window_bins(resolution)
        if self.overlap is None:
            return round(window * self.method.overlap_share)
        require(
            self.overlap // resolution < window,
            f"--overlap {format_length(self.overlap)} must be less than the window of "
            f"{format_length(window * resolution)}",
        )
        return self.overlap // resolution


def check_probability(value: float | None, option: str) -> None:
    require(value is None or 0 < value <= 1, f"{option} must be above 0 and at most 1, not {value}")


def check_not_negative(value: float | None, option: str) -> None:
    require(value is None or 0 <= value < math.inf, f"{option} must be a finite number from 0 up, not {value}")


_DEFAULT = Parameters(
    levels=5, quantile=(0.94, 0.25), pvalue=1e-5, min_fold=1.3, require_ctcf=False, method=HierarchicalMethod()
)
PRESETS = {
    "default": _DEFAULT,
    "compact": replace(
        _DEFAULT,
        min_fold=1.2,
        method=HierarchicalMethod(window=300_000, typical=80_000, finest=1_000, shortest=3, least_contrast=0.25),
    ),
    "bacteria": replace(
        _DEFAULT,
        quantile=(0.85, 0.25),
        min_fold=1.05,
        method=HierarchicalMethod(
            window=800_000,
            typical=150_000,
            finest=2_000,
            shortest=6,
            least_contrast=0.03,
            off_site_fold=0,
            circular=True,
        ),
    ),
    "paper": Parameters(),
}


def find_preset(name: str) -> Parameters:
    require(name in PRESETS, f"--preset must be one of {', '.join(PRESETS)}, not {name!r}")
    return PRESETS[name]
