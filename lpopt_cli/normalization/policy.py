"""The ways to normalize a map, and the options of one run."""

from dataclasses import dataclass, replace

from lpopt_cli.base.arrays import Flags
from lpopt_cli.model.parameters import PaperMethod, Parameters
from lpopt_cli.model.problem import Span


@dataclass(frozen=True)
class NormalizationPolicy:
    masks_poor_coverage: bool  # also where the weights keep the bin
    isolates_captured_regions: bool  # without being given one as --region
    decides_by_row_sums: bool  # whether a map without weights is balanced; otherwise its number type decides
    allows_for_blank_diagonals: bool  # otherwise they count as zeros
    damps_balancing: bool  # otherwise balancing takes exactly the steps of cooler


STANDARD_POLICY = NormalizationPolicy(True, True, True, True, True)
PAPER_POLICY = NormalizationPolicy(False, False, False, False, False)  # the paper preset's calls never change
COOLER_POLICY = replace(PAPER_POLICY, allows_for_blank_diagonals=True)  # for results that must equal those of cooltools


def policy_for(parameters: Parameters) -> NormalizationPolicy:
    return PAPER_POLICY if isinstance(parameters.method, PaperMethod) else STANDARD_POLICY


@dataclass(frozen=True)
class NormalizationOptions:
    window: int  # in bins; contacts are read at least this far from the diagonal
    balance: str = "auto"
    policy: NormalizationPolicy = STANDARD_POLICY
    region: Span | None = None
    excluded: Flags | None = None
    depth: int = 0  # read this far, if it is beyond the window
