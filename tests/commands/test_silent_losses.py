"""Nothing that the user gives is dropped in silence, and a stop signal always stops."""

import signal
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from builders import BIN, MATRIX, planted, write_cool, write_rows

from lpopt_cli.base.units import split_region


@pytest.mark.parametrize(
    ("text", "start"), [("28-34Mb", 28e6), ("28.5-34Mb", 28.5e6), ("28000000-34Mb", 28e6), ("28bp-34Mb", 28)]
)
def test_one_unit_serves_both_ends_of_a_region(text, start):
    assert split_region(f"chr21:{text}") == ("chr21", start, 34e6)


def test_a_repeated_option_is_named_and_repeated_tads_are_merged(lpopt):
    assert "--levels is given 2 times" in lpopt("call", MATRIX, "--levels", 1, "--levels", 2).err
    write_rows("a.bed", [("chr1", 0, 400_000)]), write_rows("b.bed", [("chr1", 2_000_000, 2_400_000)])
    result = lpopt("nested", MATRIX, "--tads", "a.bed", "--tads", "b.bed", "--levels", 1)
    assert result.spans == [(0, 400_000), (2_000_000, 2_400_000)]


@pytest.mark.parametrize(
    "options",
    ["-o x.bedgraph", "-o x.json", "-o x.csv.gz", "-o x.bed --format bedpe", "--report x.bed", "--html x.tsv"],
)
def test_a_name_that_promises_another_format_is_refused(error, options):
    assert "the name promises" in error("call", MATRIX, *options.split(), status=2)


@pytest.mark.parametrize("arguments", [["call", "one.cool,two.cool"], ["call-joint", "one.cool", "two.cool"]])
def test_a_chromosome_that_one_map_lacks_is_named(lpopt, arguments):
    write_cool("one.cool"), write_cool("two.cool", {"chr1": planted(seed=1), "chr2": planted()})
    assert "one.cool: lacks chr2" in lpopt(*arguments).err
    assert lpopt(*arguments, "--chrom", "chr1", "-q").err == ""


def test_a_dropped_last_bin_is_no_other_assembly(lpopt):
    write_cool("a.cool", planted(121), short_by=BIN - 777), write_cool("b.cool", planted(seed=1))
    assert lpopt("call-joint", "b.cool", "a.cool").spans == lpopt("call-joint", "a.cool", "b.cool").spans != []


@pytest.mark.parametrize("name", ["#1", "a\tb", "track"])
def test_a_name_that_bed_cannot_hold_is_refused(error, name):
    assert "BED cannot hold" in error("call", write_cool("m.cool", {name: planted()}))


@pytest.mark.parametrize("damage", ["rows emptied", "a few pixels moved", "every row moved"])
def test_an_index_is_checked_against_its_pixels(error, damage):
    counts = planted()
    counts[0] = counts[:, 0] = 0
    with h5py.File(write_cool("m.cool", counts), "a") as file:
        index = file["indexes/bin1_offset"]
        if damage == "rows emptied":
            index[40:60] = index[40]
        elif damage == "a few pixels moved":
            index[40] += 3
        else:
            index[:-1] = index[1:]
    assert "its index disagrees" in error("call", "m.cool")


@pytest.mark.parametrize(
    "work",
    [
        "type('Last', (), {'__del__': lambda _: signal.raise_signal(15)})() and 0, time.sleep(60)",
        "os.system(f'(sleep 0.3; kill {os.getpid()}) &'), sum(itertools.repeat(0))",
    ],
    ids=["in a finalizer", "while C code spins"],
)
def test_a_stop_signal_always_stops(work):
    script = "import itertools, os, signal, time; from lpopt_cli.__main__ import main\n"
    script += f"from lpopt_cli.run.calling import CallTask; CallTask.run = lambda *_: ({work}); main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "call", MATRIX, "-o", "t.bed"], capture_output=True, timeout=50
    )
    assert done.returncode == 128 + signal.SIGTERM
    assert not Path("t.bed").exists()
