"""Speed changes no call: the compiled code against the plain reference."""

import numpy as np
import pytest
import reference
from builders import CTCF, MATRIX, coverage_bias, planted, write_cool, write_rows

import lpopt_cli
from lpopt_cli.matrices.open import open_matrix
from lpopt_cli.model.hierarchical.candidates import find_candidates
from lpopt_cli.model.hierarchical.nesting import align_ends
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.model.problem import Problem
from lpopt_cli.normalization.normalize import normalize
from lpopt_cli.normalization.policy import PAPER_POLICY, NormalizationOptions

SIZE, BINS, WINDOW = 20_000, 260, 90
DECAY = {"default": 1, "paper": 0.4}  # under a steep decay, the paper's test passes too few TADs to compare
OUTER = [(0, 24), (24, 56), (60, 78), (78, 112), (130, 160), (160, 172), (180, 215), (215, 260)]
INNER = [(24, 38), (38, 56), (90, 112), (100, 112), (180, 196), (230, 244)]


def sample(seed, decay):
    """Counts and weights, with nested TADs, a gap, lone masked bins, and weights that are a little off."""
    bias = coverage_bias(BINS, seed)
    weights = 1 / bias * np.linspace(1.2, 1, BINS)
    weights[[30, 31, 200, *range(120, 130)]] = 0
    return planted(BINS, OUTER * 2 + INNER, depth=60, fold=1.6, decay=decay, bias=bias, seed=seed), weights


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(("seeds", "with_ctcf"), [([1], True), ([2], False), ([3, 4], True)])
def test_calls_equal_the_plain_reference(preset, seeds, with_ctcf, monkeypatch):
    maps = [sample(seed, DECAY[preset]) for seed in seeds]
    sites = np.random.default_rng(0).random(BINS) < 0.15
    sites[[end for start, stop in OUTER[1:] + INNER[1:] for end in (start, stop - 1)]] = True
    method = reference.Default if preset == "default" else reference.Paper
    expected = list(method(maps, sites if with_ctcf else None, SIZE, WINDOW).call())

    paths = [write_cool(f"{i}.cool", counts, size=SIZE, weights={"weight": w}) for i, (counts, w) in enumerate(maps)]
    peaks = write_rows("sites.bed", [("chr1", site * SIZE, site * SIZE + 10) for site in np.flatnonzero(sites)])
    options = {"ctcf": peaks if with_ctcf else None, "preset": preset, "window": WINDOW * SIZE}
    monkeypatch.setattr("lpopt_cli.normalization.masks._POOR_SHARE", 0)  # the reference masks by weight alone
    tads = lpopt_cli.call_joint(paths, **options) if len(paths) > 1 else lpopt_cli.call(paths[0], **options)

    assert len(expected) >= len(OUTER)
    assert max(level for _, _, level, _ in expected) > 1
    assert [(tad.start // SIZE, tad.end // SIZE, tad.level) for tad in tads] == [row[:3] for row in expected]
    assert np.log([tad.pvalue for tad in tads]) == pytest.approx(np.log([row[3] for row in expected]), rel=1e-3)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_sizes_of_blocks_and_stretches_change_nothing(preset, monkeypatch):
    options = {"ctcf": CTCF, "preset": preset, "window": "1200kb"}
    expected = list(lpopt_cli.call(MATRIX, **options))
    for name, size in {
        "matrices.formats.hdf5.BLOCK_PIXELS": 700,
        "matrices.pixel_store.NEAR_BYTES": 20_000,
        "model.hierarchical.candidates.CHUNK_BINS": 130,
        "model.domains.GROUP_BINS": 30,
        "model.scores.insulation._CHUNK_BINS": 50,
    }.items():
        monkeypatch.setattr(f"lpopt_cli.{name}", size)
    assert list(lpopt_cli.call(MATRIX, **options)) == expected


@pytest.mark.parametrize("seed", range(5))
def test_candidates_and_their_odds_equal_the_plain_reference(seed):
    generator, bins = np.random.default_rng(seed), 110
    tads = np.sort(generator.integers(bins, size=(12, 2))).tolist() + [(30, 50)] * 2 + [(52, 102)] * 3 * (seed % 2)
    counts, weights = planted(bins, tads, depth=40, fold=1.5, seed=seed), 1.0 * (generator.random(bins) < 0.95)
    sites = generator.random(bins) < 0.3
    plain = reference.Default([(counts, weights)], sites, SIZE, 60)
    expected = plain.mended()

    path = write_cool("map.cool", counts, size=SIZE, weights={"weight": weights})
    contacts = normalize(open_matrix(path), "chr1", NormalizationOptions(60, "weight", PAPER_POLICY)).contacts()
    problem = Problem([contacts], sites / 2, SIZE, PRESETS["default"], 60, 30)
    found = align_ends(problem, find_candidates(problem, problem.parameters.method, (0, bins)), 4)
    assert {span: candidate.odds for span, candidate in found.items()} == pytest.approx(expected, abs=1e-3)
    assert {span: candidate.real_ends for span, candidate in found.items()} == plain.real
    assert found
