"""The docs' examples run as written."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from builders import ROOT, lpopt_on_path


@pytest.mark.parametrize(
    ("page", "language", "runner", "last_file"),
    [
        ("guide.md", "sh", ["bash", "-eo", "pipefail", "-c"], "trial.cool"),
        ("api.md", "python", [sys.executable, "-c"], "study.pdf"),
    ],
    ids=["guide", "api"],
)
def test_examples_run(page, language, runner, last_file):
    os.symlink(ROOT / "test_data", "test_data")
    script = "\n".join(re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    done = subprocess.run([*runner, script], capture_output=True, text=True, env=lpopt_on_path())
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr
    assert Path(last_file).exists()


def test_the_reference_pages_are_those_that_the_code_gives():
    for name, text in runpy.run_path(str(ROOT / "docs" / "write_references.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run python docs/write_references.py"
