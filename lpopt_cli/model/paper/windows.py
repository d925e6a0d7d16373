"""The rules that merge the calls of overlapping windows."""

from dataclasses import dataclass

MERGE_JACCARD = 0.8


@dataclass
class WindowCall:
    """A window's domain. It is cut on a side where it ends on the window's outermost site."""

    start: int
    stop: int
    cut_left: bool = False
    cut_right: bool = False


def merge_calls(earlier: list[WindowCall], later: list[WindowCall]) -> list[WindowCall]:
    """Resolve the overlaps between the calls so far and the next window's. Both lists are sorted."""
    kept: list[WindowCall] = []
    lefts, rights = earlier[::-1], later[::-1]
    while lefts and rights:
        left, right = lefts[-1], rights[-1]
        if left.stop <= right.start:
            kept.append(lefts.pop())
        elif right.stop <= left.start:
            kept.append(rights.pop())
        else:
            floor = kept[-1].stop if kept else 0
            _resolve(lefts, rights, floor)
    return kept + lefts[::-1] + rights[::-1]


def _resolve(lefts: list[WindowCall], rights: list[WindowCall], floor: int) -> None:
    """Take an overlapping call off each stack, and put back what survives."""
    left, right = lefts.pop(), rights.pop()
    if left.cut_right and not lefts:
        left.stop = max(left.stop, right.stop)
    if right.cut_left:
        right.start = max(min(right.start, left.start), floor)
    start, stop = max(left.start, right.start), min(left.stop, right.stop)
    union = max(left.stop, right.stop) - min(left.start, right.start)
    if (start, stop) == (right.start, right.stop):
        rights.append(WindowCall(start, stop, cut_right=right.cut_right))
    elif (start, stop) == (left.start, left.stop):
        lefts.append(WindowCall(start, stop, cut_right=right.cut_right and stop == right.stop))
    elif (stop - start) / union > MERGE_JACCARD:
        rights.append(WindowCall(start, stop))
