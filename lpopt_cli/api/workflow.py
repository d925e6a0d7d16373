"""The Snakemake workflow, from the installed package."""

from __future__ import annotations

import hashlib
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from lpopt_cli import pipeline
from lpopt_cli.api.shared.arguments import Names, OnePath
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.output import Outputs, unwritable_error
from lpopt_cli.pipeline.settings import SETTINGS_FILE

HOME = Path(pipeline.__file__).parent
_CONFIG = ("--config", "-C")
_PLAIN_PATH = re.compile(r"[\w./-]+")
_SECONDS_TO_CANCEL = 120
_SETS_CORES = ("--cores", "-c", "--jobs", "-j", "--profile")


def workflow(samples: OnePath | None = None, *, arguments: Names = ()) -> None:
    """Call, compare and test every sample of a sheet, in a job for each chromosome.

    Parameters
    ----------
    samples
        The sample sheet, unless the arguments name it.
    arguments
        Words for Snakemake, such as ["--cores", "4"]. "--profile slurm" is the profile that comes with lpopt.
    """
    with Request(workflow, locals()) as request:
        if find_spec("snakemake") is None:
            raise LpoptError(
                "the workflow needs Snakemake, on Python 3.11 or later; install lpopt with its extra, [workflow]"
            )
        words = [part for word in request.arguments for part in _unjoined(word)]
        for place, word in enumerate(words[1:], 1):
            if words[place - 1] == "--profile" and word == "slurm" and not os.path.isfile("slurm/config.yaml"):
                words[place] = str(HOME / "profiles" / "slurm")
        words, settings = _take_settings(words)
        if request.samples is not None:
            settings.setdefault("samples", os.fspath(request.samples))
        words += ["--config", *(f"{name}={value}" for name, value in _as_a_file(settings).items())] if settings else []
        if not any(word.startswith(_SETS_CORES) for word in words) and "SNAKEMAKE_PROFILE" not in os.environ:
            words += ["--cores", "1"]
        # The jobs must find this very lpopt, whether or not its environment is active.
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)])
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(HOME / "Snakefile"), *words]
        with subprocess.Popen(command, env=os.environ | {"PATH": path}, preexec_fn=_heed_interrupts) as snakemake:
            try:
                snakemake.wait()
            finally:
                _cancel(snakemake)
        if snakemake.returncode:
            raise LpoptError("the workflow failed; Snakemake's messages above name the cause or the job's log")


def _unjoined(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith(("--profile=", "--config=")) else [word]


def _take_settings(words: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Part the KEY=VALUE words that follow --config from the others."""
    others = []
    settings = {}
    in_config = False
    for word in words:
        in_config = word in _CONFIG or (in_config and "=" in word and not word.startswith("-"))
        if not in_config:
            others.append(word)
        elif word not in _CONFIG:
            name, _, value = word.partition("=")
            settings[name] = value
    return others, settings


def _as_a_file(settings: Mapping[str, str]) -> dict[str, str]:
    """Save the settings, and return the one setting that names their file.

    Snakemake repeats --config in each cluster job's command, where a shell would run backticks and dollar signs. The
    file is named by its content, so a job that waits in a queue keeps its own settings.
    """
    content = json.dumps(settings, sort_keys=True)
    path = Path(".snakemake", "lpopt", f"{hashlib.sha256(content.encode()).hexdigest()[:16]}.json")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable_error(path.parent, error) from None
    outputs = Outputs()  # not the run's own, which appear only at its end
    outputs.write(path, content)
    outputs.publish()
    return {SETTINGS_FILE: str(path.absolute() if _PLAIN_PATH.fullmatch(str(path.absolute())) else path)}


def _cancel(snakemake: subprocess.Popen[bytes]) -> None:
    """If we are stopped, have Snakemake cancel its jobs. It does that on SIGINT, but on SIGTERM it waits for them."""
    if snakemake.poll() is None:
        snakemake.send_signal(signal.SIGINT)
        try:
            snakemake.wait(_SECONDS_TO_CANCEL)
        except subprocess.TimeoutExpired:
            snakemake.kill()


def _heed_interrupts() -> None:
    """A shell's background job ignores SIGINT, and so would Snakemake."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
