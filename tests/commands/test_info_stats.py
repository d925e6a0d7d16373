"""A library's statistics, against sums over the dense map."""

import json

import numpy as np
import pytest
from builders import BIN, planted, write_cool, write_hic

import lpopt_cli

MAPS = {"chr1": planted(tads=[]), "chr2": planted(80, [], seed=1)}


@pytest.mark.parametrize("square", [False, True])
def test_counts_and_shares(lpopt, square):
    path = write_cool("map.cool", MAPS, trans=2, square=square)
    cis, long = (sum(np.triu(counts, nearest).sum() for counts in MAPS.values()) for nearest in (0, 2))
    total = cis + 2 * 120 * 80
    (found,) = json.loads(lpopt("info", path, "--stats", "--json").out)["stats"]
    assert (found["contacts"], found["cis_contacts"], found["advised_resolution"]) == (total, cis, BIN)
    assert [found[name] for name in ("cis_share", "long_share", "long_share_of_cis")] == pytest.approx(
        [cis / total, long / total, long / cis]
    )
    assert found["contacts_per_bin"] == pytest.approx(
        sum(np.triu(counts, 1).sum() for counts in MAPS.values()) / 200, abs=0.1
    )


def test_the_curve_has_the_planted_slope_and_is_drawn(lpopt):
    path = write_hic("map.hic", {"chr1": planted(400, [], decay=1.3, depth=2000)})
    curve = lpopt_cli.info(path, stats=True)["decay"].to_dataframe()
    assert np.polyfit(np.log(curve["distance"]), np.log(curve["probability"]), 1)[0] == pytest.approx(-1.3, abs=0.03)
    assert "Libraries" in lpopt("info", path, "--stats", "-o", "curve.png").out


def test_a_normalized_map_has_no_count_of_reads(lpopt):
    bias = np.random.default_rng(0).uniform(1, 2, 120)
    result = lpopt("info", write_cool("map.cool", planted() * np.outer(bias, bias)), "--stats", "--json")
    assert json.loads(result.out)["stats"][0]["contacts"] is None
    assert "holds normalized values" in result.err
