"""The tables of diff agree with each other, and a design is only a design."""

from pathlib import Path

import numpy as np
import pytest
from builders import BIN, planted, tiling, write_cool, write_rows

import lpopt_cli
from lpopt_cli.api.diff.tables import _with_boundaries
from lpopt_cli.model.differential.events import Event

TRUTH = tiling(600, 24)


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    """One TAD is lost, one is stronger, and two merge."""
    folder = tmp_path_factory.mktemp("maps")
    changed = [*TRUTH[:3], *TRUTH[4:16], TRUTH[9], (TRUTH[16][0], TRUTH[17][1]), *TRUTH[18:]]
    return [
        write_cool(folder / f"{name}.cool", planted(600, tads, depth=60, fold=2, seed=len(tads)))
        for name, tads in (("a", TRUTH), ("b", changed[::-1] + TRUTH[21:22]))
    ]


@pytest.fixture(scope="module")
def found(maps):
    return lpopt_cli.diff(maps)


def test_a_rows_numbers_agree(found):
    rows = found.to_dataframe().dropna(subset="pvalue")
    assert np.log2(rows["fold_b"] / rows["fold_a"]).tolist() == pytest.approx(rows["effect"].tolist(), abs=1e-3)
    changed = rows[rows["part"] == "inside"]
    rising = changed["class"].isin(["gained", "stronger"])
    assert 0 < rising.sum() < len(changed)
    assert (changed["effect_low"][rising] > 0).all()
    assert (changed["effect_high"][~rising] < 0).all()


def test_an_events_qvalue_counts_every_test_of_its_family(found):
    """The clearest event's q-value is the lowest of p times the family's size over the event's rank."""
    tested = sum(row.pvalue is not None for row in found)
    assert len(found.events) >= 3
    for event in found.events:
        assert event.value("qvalue") >= min(other.pvalue for other in found.events) * tested / 2 / len(found.events)


def test_a_listed_tad_gets_the_same_test_alone_and_among_others(maps):
    tads = [lpopt_cli.Tad("chr1", start * BIN, stop * BIN) for start, stop in TRUTH]
    among, (alone,) = lpopt_cli.diff(maps, tads=tads)[9], lpopt_cli.diff(maps, tads=tads[9:10])
    assert alone.pvalue == pytest.approx(among.pvalue, rel=1e-3, abs=0)
    assert alone.value("effect") == among.value("effect")
    assert alone.value("effect_low") < 1 < alone.value("effect_high")


@pytest.mark.parametrize(
    ("before", "kind", "place", "after"),
    [
        (("stronger", []), "gained", 500, ("split", [500])),
        (("stronger", []), "lost", 500, ("merge", [500])),
        (("stronger", []), "gained", 100, ("stronger", [100])),
        (("stronger", []), "lost", 100, ("stronger", [])),
        (("stronger", []), "gained", 950, ("stronger", [])),
        (("shift", [300, 500]), "gained", 500, ("shift", [300, 500])),
        (("shift", [300, 400]), "gained", 700, ("split", [700])),
    ],
)
def test_an_event_agrees_with_the_boundaries(before, kind, place, after):
    boundary = lpopt_cli.Tad("chr1", place - 10, place + 10, extra={"class": kind})
    assert _with_boundaries(Event(0, 100, 900, *before), [boundary])[3:] == after


@pytest.mark.parametrize("term", ["np.save('out', dose)", "I(open('out.npy', 'w'))", "I(dose.to_csv('out.npy'))"])
def test_a_design_touches_no_file(error, maps, term):
    write_rows("sheet.tsv", [("sample", "matrix", "dose"), ("a", maps[0], 0), ("b", maps[1], 1)])
    assert "--design" in error("diff", "--samples", "sheet.tsv", "--design", f"~ {term}", status=2)
    assert not Path("out.npy").exists()


@pytest.mark.parametrize("relative", [False, True])
def test_a_long_list_of_other_rows_changes_no_tads_test(maps, relative):
    """The other rows lie around a changed TAD, so they would sway the trend and the second pass if they had a say."""
    own = [lpopt_cli.Tad("chr1", start * BIN, stop * BIN) for start, stop in TRUTH]
    start, stop = TRUTH[9]
    others = [lpopt_cli.Tad("chr1", (start - a) * BIN, (stop + b) * BIN) for a in range(-4, 6) for b in range(-4, 6)]
    alone, among = (
        {row.name: row.pvalue for row in lpopt_cli.diff(maps, tads=own + rows, relative=relative)}
        for rows in ([], others)
    )
    assert {name: among[name] for name in alone} == pytest.approx(alone, rel=1e-4)


def test_a_loop_that_appears_gets_its_class_from_the_corner():
    start, stop = TRUTH[9]
    plain, looped = (planted(600, TRUTH, depth=300, fold=2, seed=seed) for seed in (0, 1))
    looped[start : start + 7, stop - 7 : stop] *= 3
    rows = lpopt_cli.diff([write_cool("a.cool", plain), write_cool("b.cool", looped)], tau=0.1)
    (row,) = (row for row in rows if row.start == start * BIN and row.end == stop * BIN)
    assert (row.value("class"), row.value("part")) == ("stronger", "corner")
    assert row.value("corner_log2fc") > 0.4
