"""The Snakemake workflow, from the installed package."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from importlib.util import find_spec
from pathlib import Path

from lpopt_cli import pipeline
from lpopt_cli.api.shared.arguments import OnePath, as_list
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.errors import LpoptError

HOME = Path(pipeline.__file__).parent
_SETS_CORES = ("--cores", "-c", "--jobs", "-j", "--profile")


@dataclass(frozen=True)
class WorkflowRequest:
    """
    samples: The sample sheet, unless the arguments name it.
    arguments: Words for Snakemake, such as ["--cores", "4"]. "--profile slurm" is the profile that comes with lpopt.
    """

    samples: OnePath | None = None
    _: KW_ONLY
    arguments: Sequence[str] = ()


@public_function(WorkflowRequest)
def workflow(request: WorkflowRequest) -> None:
    """Call, compare and test every sample of a sheet, in a job for each chromosome."""
    if find_spec("snakemake") is None:
        raise LpoptError(
            "the workflow needs Snakemake, on Python 3.11 or later; install lpopt with its extra, [workflow]"
        )
    words = [part for word in map(str, as_list(request.arguments)) for part in _unjoined(word)]
    for place, word in enumerate(words[1:], 1):
        if words[place - 1] == "--profile" and word == "slurm" and not os.path.isfile("slurm/config.yaml"):
            words[place] = str(HOME / "profiles" / "slurm")
    if request.samples is not None:
        words += [] if {"--config", "-C"} & set(words) else ["--config"]
        place = max(place for place, word in enumerate(words) if word in ("--config", "-C"))
        words.insert(place + 1, f"samples={os.fspath(request.samples)}")
    if not any(word.startswith(_SETS_CORES) for word in words) and "SNAKEMAKE_PROFILE" not in os.environ:
        words += ["--cores", "1"]
    # The jobs must find this very lpopt, whether or not its environment is active.
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)])
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(HOME / "Snakefile"), *words]
    with subprocess.Popen(command, env=os.environ | {"PATH": path}) as snakemake:
        try:
            snakemake.wait()
        finally:
            snakemake.terminate()  # if we are stopped, it still gets to cancel its jobs
    if snakemake.returncode:
        raise LpoptError("the workflow failed; Snakemake's messages above name the cause or the job's log")


def _unjoined(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith(("--profile=", "--config=")) else [word]
