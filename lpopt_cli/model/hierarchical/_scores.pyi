from typing import Any

from numpy.typing import NDArray

from lpopt_cli.base.arrays import Floats, Ints

class OutwardScores:
    def __init__(self, ends: Floats, base: float, weight: float, least: float) -> None: ...
    def rows(self) -> Floats: ...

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
    def search_outward(self, origin: int, shortest: int, strip: int, found: OutwardScores) -> None: ...
    def local_maxima(
        self, origin: int, first: int, last: int, least: float, radius: float
    ) -> list[tuple[int, int]]: ...
