"""What the stored values are: counts, or something that is recovered, allowed for or named."""

import h5py
import numpy as np
import pytest
from builders import BIN, coverage_bias, found_share, planted, read_dense, tiling, write_cool
from scipy.sparse import csr_matrix

BINS = 600
TRUTH, BIAS = tiling(BINS, 14), coverage_bias(BINS)
COUNTS = planted(BINS, TRUTH, depth=80, fold=2, bias=BIAS)
BALANCED = COUNTS / np.outer(BIAS, BIAS)
DISTANCES = np.abs(np.arange(BINS) - np.arange(BINS)[:, None])


@pytest.mark.parametrize(
    ("values", "named"),
    [
        (COUNTS, None),
        (COUNTS * 0.37, None),
        (BALANCED, None),
        (np.maximum(COUNTS - 1, 0) / (COUNTS.max() - 1), "range 0 to 1"),
        (np.log1p(BALANCED), "logarithms"),
        (BALANCED * np.maximum(DISTANCES, 1) / 80, "observed over expected"),
    ],
    ids=["raw", "scaled", "balanced", "0 to 1", "logged", "observed over expected"],
)
def test_a_transformed_map_is_named_and_a_sound_one_is_not(lpopt, values, named):
    said = lpopt("call", write_cool("m.cool", values, size=4 * BIN, weights={}), "-q").err
    assert named in said if named else said == ""


def test_balanced_values_cut_to_integers_are_no_reads(error, lpopt, shared):
    counts = read_dense(shared / "hic" / "GM12878.chr21.40kb.cool", "chr21")
    coverage = counts.sum(axis=0) + counts.sum(axis=1) - 2 * counts.diagonal()
    weights = np.where(coverage > 2000, np.median(coverage[coverage > 2000]) / np.maximum(coverage, 1), 0)
    write_cool("a.cool", counts), write_cool("b.cool", np.floor(counts * np.outer(weights, weights)))
    assert "cut to whole numbers" in lpopt("call", "b.cool").err
    assert "b.cool: holds normalized values" in error("diff", "a.cool", "b.cool")


@pytest.mark.parametrize("divides", [True, False])
def test_a_corrected_h5_gives_back_its_counts(divides):
    sparse = csr_matrix(np.triu(BALANCED) * 0.7)
    with h5py.File("m.h5", "w") as file:
        for name in ("data", "indices", "indptr"):
            file[f"matrix/{name}"] = getattr(sparse, name)
        file["intervals/chr_list"], file["correction_factors"] = np.array([b"1"] * BINS), BIAS if divides else 1 / BIAS
        file["intervals/start_list"], file["intervals/end_list"] = np.arange(BINS) * BIN, np.arange(1, BINS + 1) * BIN
    assert (read_dense("m.h5", "1") == np.triu(COUNTS)).all()


@pytest.mark.parametrize("blank", [2, 3])
def test_blank_diagonals_are_missing_and_not_zero(lpopt, blank):
    write_cool("m.cool", COUNTS * (blank <= DISTANCES), size=4 * BIN, weights={"weight": 1 / BIAS})
    assert found_share(lpopt("call", "m.cool").spans, TRUTH, 4 * BIN) > 0.95
    assert f"first {blank} diagonals are blank" in lpopt("call", "m.cool", "--preset", "paper").err


def test_one_absurd_pixel_is_masked_and_named(lpopt):
    counts = COUNTS.copy()
    counts[5, 17] = 2**31 - 1
    result = lpopt("call", write_cool("m.cool", counts, weights={"weight": 1 / BIAS}))
    assert "between the bins at 50000, 170000" in result.err
    assert found_share(result.spans, TRUTH[2:]) > 0.95
