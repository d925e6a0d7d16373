"""The bin sizes at which a chromosome is worked on, so that the work for a bin does not grow with the window."""

from typing import NamedTuple

_WIDEST = 400  # a window of more bins is taken on merged bins, about `_TOP_WINDOW` of them
_TOP_WINDOW = 300
_RATIO = 4  # at most, from one scale to the next
FINER_WINDOW = 150


class Scale(NamedTuple):
    factor: int  # stored bins in one of its bins
    window: int  # in its own bins


def scales(window: int) -> list[Scale]:
    """From coarse to fine. The last has the stored bins."""
    factor = round(window / _TOP_WINDOW + 0.2) if window > _WIDEST else 1
    found = [Scale(factor, window // factor)]
    while found[-1].factor > 1:
        found.append(Scale(-(-found[-1].factor // _RATIO), FINER_WINDOW))
    return found
