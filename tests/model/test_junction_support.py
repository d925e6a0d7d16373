"""The evidence for a junction, on made-up reads."""

import numpy as np
import pytest

from lpopt_cli.model.junctions import RADIUS, Corners, derivative_fraction


def corners(fraction, firsts):
    """The derivative's reads fill one quadrant, and the reference's cross its own join."""
    kept = [np.arange(-RADIUS, RADIUS) >= first for first in firsts]
    within = [np.where(side[:, None] == side, 1000, 1000 * (1 - fraction)) for side in kept]
    return Corners(1000 * fraction * np.outer(*kept), within)


@pytest.mark.parametrize(
    ("fraction", "firsts", "supported"),
    [(0.08, (0, 0), False), (0.15, (0, 0), True), (0.15, (0, -2), False), (0.5, (0, -2), True)],
)
def test_a_breakpoint_that_moved_needs_a_larger_fraction(fraction, firsts, supported):
    found = derivative_fraction(corners(fraction, firsts), firsts, 0, None)
    assert found == (pytest.approx(fraction) if supported else None)
