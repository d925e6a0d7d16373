"""What to simulate."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lpopt_cli.base.errors import require
from lpopt_cli.base.limits import MAX_BLOCK_MODEL_BINS, MAX_LEVELS, MAX_SIMULATED_BINS, MAX_SIMULATED_SAMPLES
from lpopt_cli.base.units import Length, parse_length

# chr1 to chr22, chrX and chrY of GRCh38, to the nearest megabase.
_HUMAN_MEGABASES = (
    *(249, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135, 133),
    *(114, 107, 102, 90, 83, 80, 59, 64, 47, 51, 156, 57),
)
_COOLER_LENGTH = 2**31
_RANGES = {
    "samples": (1, MAX_SIMULATED_SAMPLES),
    "replicates": (1, MAX_SIMULATED_SAMPLES),
    "levels": (0, MAX_LEVELS),
    "depth": (0.001, 100_000),
    "shared": (0, 1),
    "gaps": (0, 0.5),
    "decoys": (0, 10_000),
    "bias": (0, 1),
    "trans": (0, 10),
    "alpha": (0, 1),
    "beta": (0, 1),
    "site_every": (1, MAX_BLOCK_MODEL_BINS),
}


@dataclass(frozen=True)
class SimulationSettings:
    seed: int = 0
    model: str = "realistic"
    lengths: dict[str, int] = field(default_factory=dict)
    resolution: int = 10_000
    samples: int = 1
    replicates: int = 1
    weights: bool = True
    depth: float = 30
    levels: int = 3
    shared: float = 0.7
    gaps: float = 0.02
    decoys: float = 10
    bias: float = 0.25
    trans: float = 0.02
    tad_bins: Sequence[int] = (270, 200, 220)
    alpha: float = 0.2
    beta: float = 0.05
    site_every: int = 10

    def __post_init__(self) -> None:
        require(self.seed >= 0, "--seed must not be negative")
        require(self.model in ("realistic", "block"), f"--model must be realistic or block, not {self.model!r}")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            require(
                low <= value <= high,
                f"--{name.replace('_', '-')} must be from {low:,} to the limit of {high:,}, not {value}",
            )
        require(self.resolution > 0, "--resolution must be above 0")
        bins = [length // self.resolution for length in self.lengths.values()]
        most = MAX_BLOCK_MODEL_BINS if self.model == "block" else MAX_SIMULATED_BINS
        require(
            max(self.lengths.values()) < _COOLER_LENGTH - self.resolution,
            f"each --length must be below the cooler format's limit of {_COOLER_LENGTH:,} bp",
        )
        require(min(bins) >= 2, "each --length must hold at least two bins")
        require(sum(bins) <= most, f"--length gives {sum(bins):,} bins, above the limit of {most:,} for this model")
        if self.model == "block":
            require(
                min(self.tad_bins, default=0) >= 2 and sum(self.tad_bins) <= min(bins),
                f"--tad-bins takes sizes from 2 up that together fit in the {min(bins):,} bins of --length",
            )


def chromosome_lengths(wanted: Sequence[Length]) -> dict[str, int]:
    if list(wanted) == ["human"]:
        names = [*map(str, range(1, 23)), "X", "Y"]
        return {f"chr{name}": size * 10**6 for name, size in zip(names, _HUMAN_MEGABASES, strict=True)}
    return {f"chr{number}": parse_length(size, "--length") for number, size in enumerate(wanted, 1)}
