"""What a TAD file may leave open, and the user can say."""

from dataclasses import dataclass
from typing import Literal

from lpopt_cli.base.errors import require

KINDS = ("auto", "domains", "boundaries", "bins", "bins1")


@dataclass(frozen=True)
class TadFileOptions:
    kind: str = "auto"
    resolution: int | None = None
    chrom: str | None = None
    window: int | None = None  # of an insulation table
    # What the caller can use. With "either", a file is boundaries if it seems so; with "boundaries", if it can be.
    wanted: Literal["domains", "either", "boundaries"] = "domains"

    def __post_init__(self) -> None:
        require(self.kind in KINDS, f"--as must be one of {', '.join(KINDS)}, not {self.kind!r}")
        require(not self.kind.startswith("bins") or bool(self.resolution), f"--as {self.kind} needs the bin size in -r")
