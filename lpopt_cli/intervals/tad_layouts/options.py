"""What a TAD file may leave open, and the user can say."""

from dataclasses import dataclass

from lpopt_cli.base.errors import require

KINDS = ("auto", "domains", "boundaries", "bins", "bins1")


@dataclass(frozen=True)
class TadFileOptions:
    kind: str = "auto"
    resolution: int | None = None
    chrom: str | None = None
    window: int | None = None  # of an insulation table

    def __post_init__(self) -> None:
        require(self.kind in KINDS, f"--as must be one of {', '.join(KINDS)}, not {self.kind!r}")
        require(not self.kind.startswith("bins") or bool(self.resolution), f"--as {self.kind} needs the bin size in -r")
