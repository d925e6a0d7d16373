from typing import Any

from numpy.typing import NDArray

from lpopt_cli.base.arrays import Floats, Ints

class SoftEdgeNetwork:
    def __init__(
        self,
        band: Floats,
        valid: NDArray[Any],
        flatten: Floats,
        ratios: Floats,
        corner_reads: Floats,
        side: int,
        prior: float,
        ends: Floats,
        room: Ints,
        shortest: int,
    ) -> None: ...
    def add_gains(self, gains: Floats, start: int, thresholds: Floats, beta: float | None) -> None: ...

class IntervalContrasts:
    def __init__(
        self,
        ratios: Floats,
        variances: Floats,
        valid: NDArray[Any],
        lengths: Floats,
        ends: Floats,
        room: Ints,
        weights: Floats,
        shortest: int,
        strip: int,
        floor: float,
        long_length: int,
        end_fold: float,
    ) -> None: ...
    def real_ends(self, start: int, stop: int) -> tuple[bool, bool]: ...
    def at(self, start: int, stop: int) -> float: ...
    def outward_scores(self, origin: int, shortest: int, strip: int, least: float) -> Floats: ...
    def local_maxima(
        self, origin: int, first: int, last: int, least: float, radius: float
    ) -> list[tuple[int, int]]: ...
