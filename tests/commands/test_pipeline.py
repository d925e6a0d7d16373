"""Behaviour in a pipeline: options, exit statuses, signals, and outputs that are whole or absent."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from builders import COMMAND, CTCF, MATRICES, MATRIX, TRUTHS, write_cool, write_hic

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc, /dev/full or fork")

# The real command, with the work on each chromosome replaced by a wait that says where it runs.
STALLED = """
import os, signal, time
from lpopt_cli.commands.main import main
from lpopt_cli.run.calling import CallTask
CallTask.run = lambda study, job: (open(f"pids/{os.getpid()}", "w").close(), time.sleep(300))
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
main()
"""


def run(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([*COMMAND, *map(str, arguments)], text=True, timeout=120, **options)


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("the process never got there")


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.fixture
def stalled():
    started = []

    def start(jobs):
        Path("pids").mkdir()
        Path("out.bed").write_text("earlier results")
        command = [sys.executable, "-c", STALLED, "call", "-q", MATRIX, "-o", "out.bed", "-j", str(jobs)]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True))
        wait_until(lambda: len(os.listdir("pids")) == jobs)
        return started[0], [int(name) for name in os.listdir("pids")]

    yield start
    started[0].kill()
    assert sorted(os.listdir()) == ["out.bed", "pids"]
    assert Path("out.bed").read_text() == "earlier results"


@linux
@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_signal_stops_every_process(stalled, jobs, send, number):
    process, pids = stalled(jobs)
    send(process.pid, number)
    assert process.communicate(timeout=60)[1] == f"lpopt: error: stopped by {number.name}\n"
    assert process.returncode == 128 + number
    assert not any(map(alive, pids))


@linux
def test_a_killed_worker_is_an_error(stalled):
    process, pids = stalled(2)
    os.kill(pids[0], signal.SIGKILL)
    assert "a worker process was killed" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert not any(map(alive, pids))


@linux
def test_workers_do_not_outlive_a_killed_parent(stalled):
    process, pids = stalled(2)
    process.kill()
    process.communicate(timeout=60)
    wait_until(lambda: not any(map(alive, pids)))


def test_a_closed_pipe_ends_the_run_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = run("call", "-q", MATRIX, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


@linux
def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        done = run("call", "-q", MATRIX, "--report", "report.json", stdout=full)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "No space left" in done.stderr
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("arguments", "room"),
    [(["call", MATRIX], 1000), (["compare", *TRUTHS, "--html", "out.html"], 2000), (["simulate"], 100_000)],
    ids=["call", "compare", "simulate"],
)
def test_a_disk_that_fills_leaves_no_file(arguments, room):
    done = run(
        *arguments, "-q", "-o", "out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "cannot be written" in done.stderr
    assert os.listdir() == []


@pytest.mark.parametrize("option", ["-o", "--report", "--boundaries"])
def test_an_unwritable_output_is_found_before_any_input_is_read(error, option):
    assert "absent/out: cannot be written" in error("call", "missing.cool", option, "absent/out")


def test_an_output_never_replaces_an_input(error):
    before = Path(write_cool("map.cool")).read_bytes()
    os.symlink("map.cool", "link")
    for name in ("map.cool", "link"):
        assert "is also an input" in error("call", "map.cool::/", "-o", name, status=2)
    assert Path("map.cool").read_bytes() == before


@pytest.mark.parametrize("command", [["call", MATRIX], ["call-joint", *MATRICES]], ids=["call", "joint"])
def test_jobs_change_no_byte(command):
    one, three = (run(*command, "--ctcf", CTCF, "-j", jobs, check=True) for jobs in (1, 3))
    assert (one.stdout, one.stderr) == (three.stdout, three.stderr)
    assert one.stdout.count("\n") > 10


def test_progress_shows_on_a_terminal_alone():
    screen, terminal = pty.openpty()
    run("call", MATRIX, stderr=terminal, check=True)
    assert b"2 of 3 chromosomes" in os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)
    assert "of 3 chromosomes" not in run("call", MATRIX, check=True).stderr


@linux
@pytest.mark.parametrize("write", [write_cool, write_hic])
def test_one_job_runs_one_thread(write):
    # The threads are counted as the command exits, before any library has cleaned up.
    count = "import os, sys; sys.exit = lambda status: print(status, len(os.listdir('/proc/self/task')))"
    script = f"{count}; from lpopt_cli.commands.main import main; main()"
    command = [sys.executable, "-c", script, "call", write("map"), "--balance", "compute", "-o", "out.bed"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "0 1\n"
    assert "chr1" in Path("out.bed").read_text()


@pytest.mark.parametrize("command", [[], ["call"], ["plot"], ["simulate"]])
def test_help_loads_no_numerical_library(command):
    done = run(*command, "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, check=True)
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "h5py", "cooler", "highspy", "matplotlib", "hictkpy"}


NUMERIC_OPTIONS = {
    ("call", MATRIX, "--ctcf", CTCF): "--quantile --pvalue --fdr --min-fold --min-signal --levels --max-tads "
    "--top-peaks --jobs --window --overlap --resolution",
    ("filter", TRUTHS[0]): "--pvalue --fdr --min-fold --min-size --max-size --level --jobs",
    ("compare", *TRUTHS): "--jaccard --specific-jaccard --tolerance --partition-level",
    ("enrich", TRUTHS[0], "--peaks", CTCF): "--distance --flank --step --shuffles --seed --resolution",
    ("plot", MATRIX, "--region", "chr1", "-o", "x.png"): "--width --dpi --depth",
    ("simulate", "-o", "x"): "--seed --length --samples --depth --levels --shared --gaps --decoys --bias --trans",
}


@pytest.mark.parametrize("command", NUMERIC_OPTIONS, ids=lambda command: command[0])
@pytest.mark.parametrize("value", ["nan", "inf", "-1", "many"])
def test_a_senseless_number_is_a_usage_error(error, command, value):
    for option in NUMERIC_OPTIONS[command].split():
        assert option in error(*command, option, value, status=2)
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--window", "100kb"], "limits are 10 to 5,000 bins"),
        (["--window", "200Mb"], "limits are 10 to 5,000 bins"),
        (["--overlap", "3Mb"], "less than the window"),
        (["--levels", 11], "limit of 10"),
        (["--jobs", 1000], "limit of 256"),
        (["--quantile", 1], "below 1"),
        (["--region", "chr1:5Mb-1Mb"], "start before it ends"),
        (["--region", "chr1", "--chrom", "chr1"], "not both"),
        (["--require-ctcf"], "needs --ctcf"),
        (["--windw", "1Mb"], "--window"),
    ],
)
def test_limits_and_conflicts_are_named(error, options, cause):
    assert cause in error("call", MATRIX, *options, status=2)
