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
    def pixels(self, start: int, stop: int) -> tuple[Floats, int]: ...

class BlockChooser:
    def __init__(self, networks: list[SoftEdgeNetwork], window: int) -> None: ...
    def choose(
        self, start: int, stop: int, thresholds: list[Floats] | list[float], beta: float | None
    ) -> list[tuple[int, int]]: ...
