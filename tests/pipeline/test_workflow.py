"""The Snakemake workflow, run for real and compared with direct runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from builders import COMMAND, MATRICES, PEAKS, ROOT, lpopt_on_path, planted, write_cool, write_rows

from lpopt_cli import LpoptError
from lpopt_cli.intervals.sample_sheet import read_sheet

pytest.importorskip("snakemake", reason="the workflow extra is not installed")


def snakemake(*settings):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "workflow" / "Snakefile", "--cores", "2", "--keep-going"]
    return subprocess.run(
        [*command, "--config", *settings], capture_output=True, text=True, timeout=300, env=lpopt_on_path()
    )


def test_the_workflow_resumes_and_equals_direct_runs(lpopt):
    shutil.copytree(ROOT / "test_data", "my data")
    settings = ["samples=my data/samples.tsv", "results=my results", "options=--window 2Mb"]
    results, names = Path("my results"), ["one", "two", "three"]

    Path("my data/sample.3.cool").write_text("a failed download")
    assert snakemake(*settings).returncode == 1
    assert "seems to be a text file" in (results / "logs" / "three" / "chromosomes.log").read_text()
    finished = (results / "tads" / "one.bed").stat().st_mtime_ns
    shutil.copy(MATRICES[2], "my data")
    done = snakemake(*settings)
    assert done.returncode == 0, done.stderr
    assert (results / "tads" / "one.bed").stat().st_mtime_ns == finished

    for name, matrix, peaks in zip(names, MATRICES, PEAKS, strict=True):
        lpopt("call", matrix, "--ctcf", peaks, "--window", "2Mb", "-o", f"{name}.bed")
    each = [*(f"--ctcf={peaks}" for peaks in PEAKS), *(f"--label={name}" for name in names)]
    lpopt("call-joint", *MATRICES, *each, "--window", "2Mb", "-o", "joint.bed")
    lpopt(
        *("compare", *(f"{name}.bed" for name in names), "--joint", "joint.bed", "-o", "pairs.tsv"),
        *("--conserved", "conserved.bed", "--specific", "specific.bed", "--html", "report.html"),
    )
    for name in (*names, "joint"):
        assert (results / "tads" / f"{name}.bed").read_text() == Path(f"{name}.bed").read_text()
    lpopt("boundaries", *(f"{name}.bed" for name in names), "-o", "boundaries.bed")
    assert (results / "insulation" / "two.tsv").read_text() == lpopt("insulation", MATRICES[1]).out
    for name in ("boundaries.bed", "pairs.tsv", "conserved.bed", "specific.bed", "report.html"):
        assert (results / name).read_text().replace("my results/tads/", "") == Path(name).read_text()


def test_odd_names_stay_text(lpopt):
    matrix = write_cool("it's $(a) {b} {} map.mcool::/resolutions/10000", {"z;b/#1": planted(), "$a": planted(seed=1)})
    done = snakemake(f"samples={write_rows('sheet.tsv', [('matrix', 'sample'), (matrix, 's')])}")
    assert done.returncode == 0, done.stderr
    assert Path("results/tads/s.bed").read_text() == lpopt("call", matrix).out


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("sample", "matrix", "peaks"), ("a", MATRICES[0], PEAKS[0])], "needs a header"),
        ([("sample", "matrix"), ("a", MATRICES[0]), ("a/b", MATRICES[1])], "line 3: 'a/b' cannot name a file"),
        ([("sample", "matrix"), ("a", "absent.cool")], "absent.cool does not exist"),
    ],
)
def test_a_bad_sheet_is_refused(rows, cause):
    done = snakemake(f"samples={write_rows('sheet.tsv', rows)}")
    assert done.returncode == 1
    assert cause in done.stderr + done.stdout


def test_a_spreadsheets_sheet_and_settings_that_look_like_numbers(lpopt):
    Path("sheet.csv").write_text(f"My samples\nSample;Notes;Matrix\ns;a, b;{MATRICES[0]}\n;;\n", "utf-16")
    done = snakemake("samples=sheet.csv", "results=2024_01", "options=")
    assert done.returncode == 0, done.stderr
    assert Path("2024_01/tads/s.bed").read_text() == lpopt("call", MATRICES[0]).out


@pytest.mark.parametrize("options", ["--min-signal 5", "--region chr1:0-680kb"])
def test_options_decide_which_chromosomes_are_called(lpopt, options):
    write_cool("map.cool", {"chr1": planted(), "chr2": planted()})
    write_rows(
        "p.narrowPeak", [(chrom, 100_000, 100_400, ".", 0, ".", signal) for chrom, signal in [("chr1", 9), ("chr2", 1)]]
    )
    write_rows("sheet.tsv", [("sample", "matrix", "ctcf"), ("s", "map.cool", "p.narrowPeak")])
    done = snakemake("samples=sheet.tsv", f"options={options}")
    assert done.returncode == 0, done.stderr
    assert (
        Path("results/tads/s.bed").read_text()
        == lpopt("call", "map.cool", "--ctcf", "p.narrowPeak", *options.split()).out
    )


def test_the_command_runs_from_any_folder_and_conditions_give_a_diff(lpopt):
    rows = [
        (name, matrix, condition) for name, matrix, condition in zip("abc", MATRICES, ("WT", "KO", "WT"), strict=True)
    ]
    write_rows("sheet.tsv", [("sample", "matrix", "condition"), *rows])
    command = [*COMMAND, "workflow", "sheet.tsv", "out/diff.bed", "--config", "results=out", "options=--chrom chr3"]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PATH": os.defpath})
    conditions = f"--condition=WT={MATRICES[0]},{MATRICES[2]}", f"--condition=KO={MATRICES[1]}"
    assert Path("out/diff.bed").read_text() == lpopt("diff", *conditions, "--chrom", "chr3").out
    planned = subprocess.run(
        [*COMMAND, "workflow", "sheet.tsv", "--profile", "slurm", "-n"], capture_output=True, text=True
    )
    assert planned.returncode == 0, planned.stderr
    assert str(Path("profiles", "slurm")) in planned.stdout + planned.stderr


def test_a_design_lanes_and_one_bin_size_give_the_bytes_of_one_diff(lpopt):
    for number, depth in enumerate((60, 60, 60, 8, 60)):
        write_cool(
            f"{number}.cool", {"chr1": planted(depth=depth, seed=number), "chr2": planted(depth=depth, seed=9 + number)}
        )
    rows = zip("abcda", (f"{number}.cool" for number in range(5)), "ppqqp", "XYXYX", strict=True)
    write_rows("sheet.tsv", [("sample", "matrix", "donor", "drug"), *rows])
    command = [*COMMAND, "workflow", "sheet.tsv", "results/diff.bed", "results/insulation/a.bw", "--cores", "2"]
    subprocess.run([*command, "--config", "design=~ donor + drug", "reference=Y", "resolution=auto"], check=True)
    direct = lpopt(
        "diff",
        "--samples",
        "sheet.tsv",
        "--design",
        "~ donor + drug",
        "--reference",
        "Y",
        "-r",
        "auto",
        "--events",
        "e.bed",
    )
    assert Path("results/diff.bed").read_text() == direct.out
    assert Path("results/diff.events.bed").read_text() == Path("e.bed").read_text()
    assert (
        Path("results/insulation/a.tsv").read_text().split("\n")[1].split()[2]
        == Path("results/resolution.txt").read_text().strip()
        != "10000"
    )


def test_a_condition_spelled_in_two_ways_is_refused():
    rows = zip("abc", MATRICES, ("WT", "KO", "ko"), strict=True)
    with pytest.raises(LpoptError, match="spelled in two ways"):
        read_sheet(Path(write_rows("sheet.tsv", [("sample", "matrix", "condition"), *rows])))
