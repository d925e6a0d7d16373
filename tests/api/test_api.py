"""The Python interface."""

import inspect
import io
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from builders import CTCF, MATRICES, MATRIX

import lpopt_cli
from lpopt_cli.commands.main import cli


def test_every_command_has_a_function():
    functions = {"filter_tads" if name == "filter" else name.replace("-", "_") for name in cli.commands}
    assert functions <= set(lpopt_cli.__all__)
    assert all(hasattr(lpopt_cli, name) for name in lpopt_cli.__all__)


def test_results_convert_and_equal_the_commands_output(lpopt, monkeypatch):
    tads = lpopt_cli.call_joint(MATRICES[:2], ctcf=CTCF, window="2Mb")
    result = lpopt("call-joint", *MATRICES[:2], "--ctcf", CTCF, "--window", "2Mb")
    monkeypatch.setenv("PATH", "")  # no bedtools binary
    tads.write("tads.bed")
    assert Path("tads.bed").read_text() == result.out
    assert [interval.fields for interval in tads.to_bedtool()] == result.rows != []
    expected = pd.read_csv(io.StringIO(result.out[1:]), sep="\t", na_values=".").drop(columns=["parent", "strand"])
    pd.testing.assert_frame_equal(
        tads.to_dataframe().drop(columns=["parent", "strand"]), expected, rtol=1e-4, check_dtype=False
    )


def test_an_empty_result_converts():
    assert len(lpopt_cli.TadSet().to_bedtool()) == 0
    assert list(lpopt_cli.TadSet().to_dataframe())[:3] == ["chrom", "start", "end"]


def test_results_feed_other_functions():
    parents = lpopt_cli.call(MATRIX, levels=1)
    assert list(lpopt_cli.nested(MATRIX, tads=parents)) == list(lpopt_cli.call(MATRIX))


def test_errors_are_our_own():
    with pytest.raises(lpopt_cli.LpoptError, match=r"absent\.cool"):
        lpopt_cli.call("absent.cool")
    with pytest.raises(lpopt_cli.OptionError, match="--levels"):
        lpopt_cli.call(MATRIX, levels=0)
    with pytest.raises(TypeError, match="decay_power"):
        lpopt_cli.call(MATRIX, decay_power=1)


@pytest.mark.parametrize("name", [name for name in lpopt_cli.__all__ if name[0].islower()])
def test_help_shows_each_keyword_with_its_meaning(name):
    function = getattr(lpopt_cli, name)
    parameters = inspect.signature(function).parameters
    assert len(parameters) >= 2
    assert all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters.values())
    documented = re.findall(r"(?m)^(\w+(?:, \w+)*)\n    \S", inspect.getdoc(function).partition("Returns\n")[0])
    assert set(parameters) == {name for names in documented for name in names.split(", ")}


def test_workers_start_after_the_caller_has_used_highs_with_threads():
    script = (
        "import sys, highspy, lpopt_cli; solver = highspy.Highs(); solver.setOptionValue('output_flag', False); "
        "solver.setOptionValue('threads', 4); solver.addVar(0, 1); solver.run(); "
        "print(len(lpopt_cli.call(sys.argv[1], jobs=2, preset='paper')))"
    )
    found = subprocess.check_output([sys.executable, "-c", script, MATRIX], timeout=120)
    assert int(found) == len(lpopt_cli.call(MATRIX, preset="paper"))


def test_simulate_on_a_full_disk_raises_our_error_and_python_goes_on():
    script = (
        "import gc, resource, lpopt_cli; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))\n"
        "try: lpopt_cli.simulate('x')\n"
        "except lpopt_cli.LpoptError as error: print(error)\n"
        "gc.collect()"
    )
    assert "x.cool: cannot be written" in subprocess.check_output([sys.executable, "-c", script], text=True)
