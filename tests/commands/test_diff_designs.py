"""diff on whole studies: designs, confounders, bad samples, events, and jobs on a cluster."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import BIN, MATRICES, PEAKS, tiling, write_cool, write_rows

import lpopt_cli

BINS = 800
TADS = tiling(BINS, 24)
CHANGED = TADS[4], TADS[20]
DISTANCES = np.maximum(np.abs(np.arange(BINS) - np.arange(BINS)[:, None]), 1)


def folds(by_tad):
    """A factor for each pixel."""
    factors = np.ones((BINS, BINS))
    for (start, stop), fold in by_tad:
        factors[start:stop, start:stop] *= fold
    return factors


def varied(seed, deviation):
    return folds(zip(TADS, np.random.default_rng(seed).lognormal(0, deviation, len(TADS)), strict=True))


def library(name, factors=1, depth=60, floor=0):
    mean = depth / DISTANCES * folds((tad, 2) for tad in TADS) * factors + floor
    return write_cool(f"{name}.cool", np.triu(np.random.default_rng(list(name.encode())).poisson(mean)))


def sheet(**columns):
    """`matrix` holds each sample's factors."""
    names = [f"s{k}" for k in range(len(columns["matrix"]))]
    columns = {"sample": names, **columns, "matrix": list(map(library, names, columns["matrix"]))}
    return write_rows("sheet.tsv", [columns, *zip(*columns.values(), strict=True)])


def changes(rows):
    return {(t.start // BIN, t.end // BIN): t.extra for t in rows if t.extra["class"] not in ("unchanged", "untested")}


def test_a_paired_study_finds_what_donors_hide():
    change = folds((tad, 1.8) for tad in CHANGED)
    factors = [varied(donor, 0.3) * after for donor in range(3) for after in (change, 1)]
    path = sheet(matrix=factors, Donor=list("ppqqrr"), condition=["after", "before"] * 3)
    found = lpopt_cli.diff(samples=path, design="~ Donor + condition", reference="before")
    assert found.report["warnings"] == []
    for tad in CHANGED:
        row = changes(found)[tad]
        assert (row["class"], row["high"]) == ("stronger", "after")
        assert float(row["effect"]) == pytest.approx(np.log2(1.8), abs=0.15)
        assert float(row["fold_after"]) / float(row["fold_before"]) == pytest.approx(
            2 ** float(row["effect"]), rel=1e-3
        )
    assert len(found.events) == 2
    assert changes(found.boundaries)
    unpaired = lpopt_cli.diff(samples=path)
    assert not changes(unpaired)
    assert unpaired.report["warnings"]


def test_a_column_of_numbers_is_a_slope():
    doses = [0, 1, 3, 6, 10]
    path = sheet(matrix=[folds((tad, 2 ** (-dose / 10)) for tad in CHANGED) for dose in doses], dose=doses)
    row = changes(lpopt_cli.diff(samples=path, design="~ dose"))[CHANGED[0]]
    assert float(row["effect_low"]) < -0.1 < float(row["effect_high"])
    assert (row["high"], row["low"]) == ("dose_0", "dose_10")
    assert "fold_3" in lpopt_cli.diff(samples=path, design="~ C(dose)").extra_columns


def test_an_interaction_is_tested_beside_its_main_effects():
    both, treated = folds([(CHANGED[0], 2)]), folds([(CHANGED[1], 2)])
    path = sheet(matrix=[1, treated, 1, treated * both] * 2, genotype=list("WWKK" * 2), drug=["no", "yes"] * 4)
    found = changes(lpopt_cli.diff(samples=path, design="~ genotype * drug"))
    assert found[CHANGED[0]]["class"] == "stronger"
    assert CHANGED[1] not in found


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--design", "~ donor + batch + condition"], "columns of batch and condition;"),
        (["--design", "~ donor * condition"], "no degree of freedom after donor, condition, donor:condition"),
        (["--design", "~ sex + condition"], "has no column sex"),
        (["--design", "~ lab + condition"], "lab needs two or more different values"),
        (["--design", "~ age + condition"], "d have no age"),
        (["--design", "~ condition +"], "is no formula"),
        (["--design", "y ~ condition"], "nothing before ~"),
        (["--design", "~ 0 + condition"], "needs its intercept"),
        (["--design", "~ log(dose)"], "not finite"),
        (["--design", "~ dose", "--reference", "0"], "dose is a slope"),
        (["--reference", "wild"], "is none of A, B"),
    ],
)
def test_a_design_that_cannot_be_tested_is_refused(options, cause):
    header = "sample", "matrix", "donor", "batch", "condition", "lab", "age", "dose"
    columns = "abcd", [*MATRICES, MATRICES[0]], "pqpq", "xxyy", "AABB", "LLLL", [30, 40, 50, "NA"], [0, 1, 2, 3]
    path = write_rows("sheet.tsv", [header, *zip(*columns, strict=True)])
    with pytest.raises(lpopt_cli.LpoptError, match=cause.replace("*", r"\*")):
        lpopt_cli.diff(
            samples=path, **{name[2:]: value for name, value in zip(options[::2], options[1::2], strict=True)}
        )


def test_rows_with_one_name_are_pooled_lanes(lpopt):
    rows = [("a", MATRICES[0], "WT", 1), ("b", MATRICES[1], "KO", 1), ("a", MATRICES[2], "WT", 2)]
    path = write_rows("sheet.tsv", [("sample", "matrix", "condition", "lane"), *rows])
    pooled = lpopt_cli.diff({"WT": f"{MATRICES[0]},{MATRICES[2]}", "KO": MATRICES[1]}, chrom="chr3")
    assert lpopt_cli.diff(samples=path, chrom="chr3").to_dataframe().equals(pooled.to_dataframe())
    assert (
        "lanes of a differ in lane" in lpopt("diff", "--samples", path, "--design", "~ lane + condition", status=1).err
    )


def test_a_step_in_copy_number_is_left_out_and_reported():
    step = (TADS[16][0] + TADS[16][1]) // 2
    copies = np.where(np.arange(BINS) < step, 1, 2)
    found = lpopt_cli.diff([library("a"), library("b", np.minimum.outer(copies, copies))])
    assert found.report["chromosomes"]["chr1"]["copy_number_steps"] == pytest.approx([step * BIN], abs=BIN)
    assert not changes(found)
    assert not changes(found.boundaries)


def test_a_switch_of_compartment_is_no_change_of_the_tad():
    old = np.repeat(np.resize([0.6, 0.6, 0.6, -0.6, -0.6], len(TADS)), np.diff(TADS)[:, 0])
    new, (start, stop) = old.copy(), TADS[11]
    new[start:stop] *= -1
    maps = [np.exp(np.outer(old, old)), np.exp(np.outer(new, new)) * folds([(TADS[25], 2)])]
    found = lpopt_cli.diff(list(map(library, "ab", maps)))
    assert found.report["chromosomes"]["chr1"]["compartment_switches"] == [[start * BIN, stop * BIN]]
    assert TADS[11] not in changes(found)
    assert TADS[25] in changes(found)


@pytest.mark.parametrize(
    ("third", "warning"),
    [
        (lambda: library("x", floor=1), "x.cool: contacts hardly fall with distance"),
        (lambda: shutil.copyfile("a.cool", "x.cool"), "a.cool and x.cool hold some of the same reads"),
        (lambda: library("x", varied(1, 0.5)), "x.cool is far noisier than the other samples"),
        (lambda: library("x"), ""),
    ],
    ids=["ligations", "copy", "noisy", "sound"],
)
def test_a_bad_library_is_named_and_no_other(lpopt, third, warning):
    conditions = [f"A={library('a')},{library('b')},{third()}", f"B={library('c')},{library('d')}"]
    said = lpopt("diff", "-q", *(f"--condition={condition}" for condition in conditions)).err
    assert warning in said if warning else not said
    assert not {"b.cool", "c.cool", "d.cool", "swapped"} & set(said.replace(":", " ").split())


def test_each_change_is_one_event_with_its_type(lpopt):
    factors = folds([(TADS[2], 2), (TADS[7], 0.5)])
    (a, b), (_, c) = TADS[12:14]
    factors[a:b, b:c] *= 2
    (d, e), (_, f) = TADS[18:20]
    factors[d:e, e : e + 7] *= 2
    factors[e : e + 7, e + 7 : f] /= 2
    start, stop = max(TADS[24:30], key=lambda tad: tad[1] - tad[0])
    factors[start : (middle := (start + stop) // 2), middle:stop] /= 2
    table = lpopt("diff", library("a", depth=150), library("b", factors, depth=150), "--events", "events.bed")
    events = lpopt_cli.filter_tads("events.bed")
    assert [
        (event.start // BIN, event.end // BIN, event.extra["type"], event.extra.get("junctions")) for event in events
    ] == [
        (*TADS[2], "stronger", None),
        (*TADS[7], "weaker", str(TADS[7][0] * BIN)),  # the boundary at its start is lost with it
        (a, c, "merge", str(b * BIN)),
        (d, f, "shift", f"{e * BIN},{(e + 7) * BIN}"),
        (start, stop, "split", str(middle * BIN)),
    ]
    assert {row[21] for row in table.rows} == {".", *(event.name for event in events)}


def test_a_least_effect_keeps_only_larger_changes():
    maps = [library("a", depth=300), library("b", folds(zip(CHANGED, (1.5, 3), strict=True)), depth=300)]
    assert set(CHANGED) <= set(changes(lpopt_cli.diff(maps)))
    assert set(changes(lpopt_cli.diff(maps, min_effect=0.7))) == {CHANGED[1]}


def test_jobs_on_each_chromosome_give_the_bytes_of_one_run(lpopt, error):
    peaks = write_rows("peaks", [line.split() for line in PEAKS[0].read_text().splitlines() if "chr2" not in line])
    study = (
        "diff",
        f"--condition=A={MATRICES[0]}",
        f"--condition=B={MATRICES[1]},{MATRICES[2]}",
        "--relative",
        "--ctcf",
        peaks,
    )
    Path("parts").mkdir()
    for chrom in lpopt(*study, "--list-chromosomes").out.split():
        lpopt(*study, "--chrom", chrom, "--save-measurements", f"parts/{chrom}.npz")
    outputs = {"--boundaries": "ends.bed", "--events": "events.bed", "--report": "run.json"}
    written = []
    for more in ([], ["--measurements", "parts"]):
        table = lpopt(*study, *more, *(word for pair in outputs.items() for word in pair)).out
        written.append([table, *(Path(name).read_text() for name in outputs.values())])
    assert written[0] == written[1]
    assert len(json.loads(written[1][3])["chromosomes"]) == 3
    assert "lacks chr2, chr3" in error(*study, "--measurements", "parts/chr1.npz")
    assert "measured with other --tau" in error(*study, "--tau", 0.1, "--measurements", "parts")
    assert "as another file does" in error(*study, "--measurements", "parts", "--measurements", "parts/chr1.npz")
    Path("parts/chr1.npz").write_bytes(Path("parts/chr1.npz").read_bytes()[:-900])
    assert "chr1.npz: is damaged" in error(*study, "--measurements", "parts")


@pytest.mark.parametrize("missing", ["", "NA", "NaN"])
def test_a_sample_with_no_dose_is_left_out_and_the_dose_stays_a_slope(lpopt, missing):
    result = lpopt("diff", "--samples", sheet(dose=[0, missing, 1, 2], matrix=[1] * 4), "--design", "~ dose")
    assert "s1 are left out, for having no dose" in result.err
    assert "\tfold_dose_0\tfold_dose_2\t" in result.out
