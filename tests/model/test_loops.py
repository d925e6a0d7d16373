"""The compiled loops refuse what does not fit, and stay inside their arrays on whatever does."""

import numpy as np
import pytest
from builders import planted, write_cool
from hypothesis import given, settings
from hypothesis import strategies as st

import lpopt_cli
from lpopt_cli.model.differential import _sums
from lpopt_cli.model.differential._contrasts import Contrasts
from lpopt_cli.model.hierarchical._blocks import BlockChooser, SoftEdgeNetwork
from lpopt_cli.model.hierarchical._scores import IntervalContrasts
from lpopt_cli.model.scores._band_sums import crossing_means, diagonal_sums, triangle_sums, valid_pixels
from lpopt_cli.model.solvers._longest_path import follow_tree

BAND, ONES, VALID, ROOM = np.ones((5, 9), "f4"), np.ones(9, "f4"), np.ones(9, "u1"), np.full(9, 5, "i4")
PAIR = np.ones((2, 9), "f4")


def network(ends=ONES):
    return SoftEdgeNetwork(BAND, VALID, ONES, BAND, ONES, 2, 3, ends, ROOM, 2)


@pytest.mark.parametrize(
    "misfit",
    [
        lambda: triangle_sums(BAND, ONES[:2]),
        lambda: valid_pixels(BAND, VALID, ONES, 3, 10),
        lambda: crossing_means(BAND, VALID[:8], ONES),
        lambda: diagonal_sums(BAND, VALID, np.array([[0, 1, 7, 9]]), True),
        lambda: diagonal_sums(BAND, VALID, np.array([[-1, 1, 3, 9]]), True),
        lambda: follow_tree(np.array([0, 2])),
        lambda: network(ONES[:8]),
        lambda: network().pixels(5, 10),
        lambda: BlockChooser([network()], 5).choose(5, 10, [1.0], None),
        lambda: BlockChooser([network()], 6).choose(0, 9, [1.0], None),
        lambda: BlockChooser([network()], 5).choose(0, 9, [ONES[:5]], None),
        lambda: BlockChooser([network()], 5).choose(0, 9, [], None),
        lambda: IntervalContrasts(BAND, ONES[:5], VALID, ONES[:6], ONES, ROOM, ONES[:5], 2, 1, 0.1, 8, 1),
        lambda: _sums.fitted_margins(BAND, PAIR, PAIR),
        lambda: _sums.rates_band(ONES, ONES, None, BAND.copy()),
        lambda: _sums.add_to_segment_pairs(BAND, ROOM, np.zeros((2, 5))),
        lambda: _sums.multiply_by_segment_pairs(BAND.copy(), np.arange(9, dtype="i4")[::-1].copy(), BAND),
        lambda: Contrasts(BAND, np.zeros((1, 3), int)).sums(PAIR),
    ],
)
def test_arrays_that_do_not_fit_are_refused(misfit):
    with pytest.raises(ValueError, match=r"differ|outside|fit|before"):
        misfit()


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["default", "compact", "bacteria", "paper"]))
def test_awkward_small_maps_give_sound_tads(tmp_path_factory, seed, preset):
    """With the bounds checks on, this is also the search for a stray index."""
    generator, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("awkward")
    bins, size = int(generator.integers(10, 90)), int(generator.choice([500, 5_000, 40_000, 200_000]))
    weights = (generator.random(bins) < generator.choice([0.3, 0.9, 1])) * generator.lognormal(0, 0.3, bins)
    tads, depth = np.sort(generator.integers(bins + 1, size=(4, 2))), generator.choice([1, 30, 3000])
    maps = [
        write_cool(
            folder / f"{k}.cool", planted(bins, tads[k:], depth=depth, seed=k), size=size, weights={"weight": weights}
        )
        for k in range(2)
    ]
    called = lpopt_cli.call_joint(maps, preset=preset, pvalue=1)
    assert all(0 <= tad.start < tad.end <= bins * size for tad in called)
    given_tads = [lpopt_cli.Tad("chr1", int(a * size), int(b * size) + 1) for a, b in tads]
    assert len(lpopt_cli.nested(maps[0], tads=given_tads, preset=preset)) >= len(set(given_tads))
    for tested in (None, given_tads):
        for row in lpopt_cli.diff(maps, preset=preset, tads=tested):
            assert (row.extra["class"] == "untested") == (row.pvalue is None)
