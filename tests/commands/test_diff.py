"""diff, on planted changes and on none."""

import json
from pathlib import Path

import numpy as np
import pytest
from builders import BIN, MATRICES, coverage_bias, planted, tiling, write_cool, write_rows

import lpopt_cli

BINS = 700
TRUTH = tiling(BINS, 24)
LOST, STRONGER = TRUTH[5], TRUTH[15]
CHANGED = [tad for tad in TRUTH if tad != LOST] + [STRONGER]
HEADER = "#chrom start end name score strand level parent pvalue qvalue class log2fc se corner_log2fc high low"
LAST = "effect effect_low effect_high event feature part"


def sample(name, tads=TRUTH, *, scale=1, size=BIN, **design):
    """Each name has reads of its own."""
    design = {"depth": 60, "fold": 2, "seed": list(name.encode())} | design
    return write_cool(f"{name}.cool", planted(BINS, tads, **design) * scale, size=size)


def changes(rows, size=BIN):
    quiet = ("unchanged", "untested")
    return {(row.start // size, row.end // size): row.extra for row in rows if row.extra["class"] not in quiet}


@pytest.mark.parametrize("size", [BIN, 2000])
def test_planted_changes_are_found_and_classed(size):
    found = lpopt_cli.diff([sample("a", size=size), sample("b", CHANGED, size=size)])
    changed = changes(found, size)
    assert (changed[LOST]["class"], changed[LOST]["high"], changed[LOST]["low"]) == ("lost", "a", "b")
    assert (changed[STRONGER]["class"], changed[STRONGER]["high"]) == ("stronger", "b")
    for span, sign in ((LOST, -1), (STRONGER, 1)):  # the bins' terms take up part of a lone twofold change
        assert 0.45 < sign * float(changed[span]["log2fc"]) < 1
        assert float(changed[span]["effect_low"]) < sign < float(changed[span]["effect_high"])
    assert all(any(a <= stop and start <= b for start, stop in (LOST, STRONGER)) for a, b in changed)
    assert len(found) >= len(TRUTH)


def test_a_lost_boundary_is_found():
    merged = [*TRUTH[:9], (TRUTH[9][0], TRUTH[10][1]), *TRUTH[11:]]
    ((span, row),) = changes(lpopt_cli.diff([sample("a"), sample("b", merged)]).boundaries).items()
    assert (span, row["class"]) == ((TRUTH[9][1] - 1, TRUTH[9][1] + 1), "lost")
    assert [float(row[name]) for name in ("fold_a", "fold_b")] == pytest.approx([2, 1], rel=0.15)


@pytest.mark.parametrize(
    "design", [{}, {"depth": 6}, {"decay": 1.3}, {"bias": coverage_bias(BINS)}], ids=["same", "depth", "decay", "bias"]
)
def test_null_pvalues_are_not_too_small(design):
    pvalues = []
    for seed in range(4):
        found = lpopt_cli.diff([sample(f"a{seed}"), sample(f"b{seed}", **design)], tau=0, balance="compute")
        pvalues += [row.pvalue for row in (*found, *found.boundaries) if row.pvalue is not None]
        assert len({span if row["event"] == "." else row["event"] for span, row in changes(found).items()}) <= 1
    assert len(pvalues) > 200
    assert np.mean(np.less(pvalues, 0.05)) <= 0.07
    assert 0.4 < np.mean(pvalues) < 0.65


def test_swapping_the_conditions_flips_the_sign_and_nothing_else():
    conditions = {"x": [sample("a"), sample("c", depth=20)], "y": [sample("b", CHANGED)]}
    forward, backward = (lpopt_cli.diff(dict(order(conditions.items()))) for order in (list, reversed))
    for first, second in ((forward, backward), (forward.boundaries, backward.boundaries)):
        expected = first.to_dataframe()
        expected[["log2fc", "corner_log2fc", "effect"]] *= -1
        expected[["effect_low", "effect_high"]] = -expected[["effect_high", "effect_low"]].to_numpy()
        expected["class"] = expected["class"].replace(
            {"lost": "gained", "stronger": "weaker", "weaker": "stronger", "gained": "lost"}
        )
        assert expected.equals(second.to_dataframe()[list(expected)])


def test_three_conditions_say_who_carries_a_tad():
    changed = changes(lpopt_cli.diff([sample("a"), sample("b", CHANGED), sample("c")]))
    assert [changed[LOST][name] for name in ("class", "high", "low")] == ["specific", "a,c", "b"]
    assert [changed[STRONGER][name] for name in ("class", "high", "low")] == ["variable", "b", "a,c"]


def test_the_table_goes_through_our_other_commands(lpopt):
    arguments = "diff", "--condition", f"wild type={sample('a')}", "--condition", f"KO={sample('b', CHANGED)}"
    result = lpopt(*arguments, "--boundaries", "ends.bed", "--report", "run.json")
    assert result.out.split("\n")[0].split("\t") == [*HEADER.split(), "fold_wild_type", "fold_KO", *LAST.split()]
    assert Path("ends.bed").read_text().split("\n")[0] == result.out.split("\n")[0]
    assert "0.03, assumed, as there are no replicates" in result.err
    assert json.loads(Path("run.json").read_text())["diff"]["tads"]["lost"] == 1
    assert lpopt("filter", "-", stdin=result.out).out == result.out
    significant = [row for row in result.rows if float(row[9]) <= 0.05]
    assert lpopt("filter", "-", "--fdr", 0.05, stdin=result.out).rows == significant != []
    headless = result.out.split("\n", 1)[1]
    assert lpopt("filter", "-", "--class", "changed", stdin=headless).rows == [row[:16] for row in significant]
    lpopt("call", "a.cool", "-o", "calls.bed")
    assert "mix rows of diff with calls" in lpopt("filter", "-", "calls.bed", stdin=result.out, status=1).err
    assert lpopt("enrich", "-", "--peaks", write_rows("peaks", [("chr1", 0, 9)]), stdin=result.out).out


def test_given_tads_keep_their_places_and_what_cannot_be_tested_says_so(lpopt):
    counts = planted(BINS, CHANGED, depth=60, fold=2)
    counts[600:640] = counts[:, 600:640] = 0
    rows = [(1, LOST[0] * BIN + 7, LOST[1] * BIN - 7), (1, 3_000_000, 3_010_000), (1, 6_050_000, 6_300_000)]
    rows.append(("chrX", 0, 900_000))
    result = lpopt("diff", sample("a"), write_cool("b.cool", counts), "--tads", write_rows("given.bed", rows))
    assert result.spans == [row[1:] for row in rows]
    assert [row[10] for row in result.rows] == ["lost", "untested", "untested", "untested"]
    assert "b lacks reads at 6000000-6400000" in result.err


def test_a_global_loss_is_logged_and_not_hidden(lpopt):
    result = lpopt("diff", sample("a", fold=3), sample("b", fold=1.5))
    assert float(result.err.split("effect is ")[1].split()[0]) == pytest.approx(-1, abs=0.15)
    assert np.mean([row[10] == "weaker" for row in result.rows]) > 0.9
    assert np.median([float(row[18]) for row in result.rows]) == pytest.approx(-1, abs=0.15)
    assert "warning: all log folds change by" in result.err
    assert len(changes(lpopt_cli.diff(["a.cool", "b.cool"], relative=True))) <= 1


@pytest.mark.parametrize("swapped", [False, True])
def test_swapped_labels_give_a_warning(lpopt, swapped):
    maps = [sample("a"), sample("b"), sample("c", TRUTH[::2]), sample("d", TRUTH[::2])]
    maps[1:3] = maps[1:3][:: -1 if swapped else 1]
    result = lpopt("diff", "--condition", "WT={},{}".format(*maps), "--condition", "KO={2},{3}".format(*maps))
    assert ("c.cool is nearer to KO than to its own condition" in result.err) == ("warning" in result.err) == swapped
    assert "measured between the replicates" in result.err


def test_scaled_counts_are_brought_back_and_balanced_ones_refused(lpopt, error):
    raw = lpopt("diff", sample("a"), sample("b", CHANGED))
    Path("b.cool").unlink()
    assert lpopt("diff", "a.cool", sample("b", CHANGED, scale=0.37)).out == raw.out
    balanced = write_cool("c.cool", planted(BINS) * np.outer(coverage_bias(BINS), coverage_bias(BINS)))
    assert "c.cool: holds normalized values, and diff needs raw counts" in error("diff", "a.cool", balanced)


def test_any_number_of_jobs_gives_the_same_bytes(lpopt):
    one, two = (lpopt("diff", *MATRICES, "-j", jobs, "--boundaries", f"{jobs}.bed") for jobs in (1, 2))
    assert one.out == two.out
    assert Path("1.bed").read_bytes() == Path("2.bed").read_bytes()
    assert len({row[0] for row in one.rows}) == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([MATRICES[0]], "two or more conditions"),
        (["--condition", MATRICES[0]], "NAME=MATRIX"),
        (["--condition", "A=a", "--condition", "A=b"], "given twice"),
        ([MATRICES[0], "--condition", "A=a"], "not both"),
        ([*MATRICES, "--tau", -1], "--tau"),
        ([*MATRICES, "--fdr", 0], "--fdr"),
        ([*MATRICES, "--html", MATRICES[0]], "also an input"),
    ],
)
def test_bad_requests(error, arguments, cause):
    assert cause in error("diff", *arguments, status=2)
