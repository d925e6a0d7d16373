"""The default method's candidates, before the choice among them."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from builders import write_cool

import lpopt_cli
from lpopt_cli.model.domains import Domain
from lpopt_cli.model.hierarchical import blocks
from lpopt_cli.model.hierarchical.levels import _mark_pieces
from lpopt_cli.model.hierarchical.nesting import align_ends


@pytest.mark.parametrize(("end", "aligned"), [(542, 540), (544, 540), (546, 546)])
def test_a_crossing_end_moves_by_at_most_a_tenth_of_the_length(end, aligned):
    problem = SimpleNamespace(window=300, next_gap=np.full(1000, 1000), ends=np.ones(1000, bool))
    candidates = {(540, 600): SimpleNamespace(odds=5), (500, end): SimpleNamespace(odds=1)}
    assert set(align_ends(problem, candidates, 4)) == {(540, 600), (500, aligned)}


def test_a_short_blocks_corner_is_half_as_wide_as_the_block():
    with mock.patch.object(blocks, "SoftEdgeNetwork", wraps=blocks.SoftEdgeNetwork) as network:
        lpopt_cli.call(write_cool("map.cool", size=10_000))
    reads = network.call_args.args[4]  # expected in the corner of a block of 1, 2, 3 and more bins
    assert reads[0] == 0 < reads[1]
    assert reads[3] == pytest.approx(4 * reads[2])  # both corners have their middle 2 bins off the diagonal


@pytest.mark.parametrize(("next_boundary", "piece"), [(240, False), (260, True)])
def test_a_weak_end_fails_a_tad_only_far_from_any_boundary(next_boundary, piece):
    weak = Domain(100, 130, pvalues=[0], real_ends=(True, False))
    _mark_pieces(SimpleNamespace(window=300, bins=1000, gaps=[]), [weak, Domain(next_boundary, 300, pvalues=[0])])
    assert weak.piece == piece
