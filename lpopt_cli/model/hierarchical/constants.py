"""The constants of the score. `benchmarks/tuning.py` chooses them, and docs/method.md explains them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Score:
    """The terms of an interval's log odds of being a domain."""

    base: float = -1.4
    ends: float = 0.6
    inward: float = 0.45
    outward: float = 0.2
    edges: float = 0.4
    filled: float = 0.85
    length: float = 0.3
    site: float = 0.5
    block: float = 1.0

    radius: float = 0.15
    shortest: int = 3
    block_shortest: int = 4
    block_levels: int = 3
    rounds: int = 10
    slack: float = 0.1
    strip: float = 0.02
    rank: float = 1.0
    cap: float = 3
    centre: float = 0.5
    sat: float = 3
    near: float = 0.8
    large: float = 1
    gate: float = -0.5


SCORE = Score()
