import io
import logging
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from lpopt_cli.commands.main import run

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return [line.split("\t") for line in self.out.splitlines() if not line.startswith("#")]

    @property
    def spans(self):
        return [(int(row[1]), int(row[2])) for row in self.rows]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    """Every test works in its own empty folder, and leaves the logger as it found it."""
    monkeypatch.chdir(tmp_path)
    yield
    logging.getLogger("lpopt").handlers = []
    logging.getLogger("lpopt").setLevel(logging.NOTSET)


@pytest.fixture
def lpopt(capfd, monkeypatch):
    """Run a command line in this process, and check its exit status."""

    def command(*arguments, stdin="", status=0):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        capfd.readouterr()
        result = Result(run([str(argument) for argument in arguments]), *capfd.readouterr())
        assert result.status == status, result.err
        assert "Traceback" not in result.err
        assert "internal error" not in result.err
        return result

    return command


@pytest.fixture
def error(lpopt):
    """Run a command line that must fail with one line of error and no output. Returns that line."""

    def command(*arguments, status=1, stdin=""):
        result = lpopt(*arguments, status=status, stdin=stdin)
        lines = result.err.splitlines()
        assert result.out == ""
        assert [line for line in lines if line.startswith("lpopt: error: ")] == lines[-1:]
        assert all(line.startswith("lpopt: ") for line in lines)
        return lines[-1]

    return command


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("LPOPT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data is absent; set LPOPT_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def bedtools():
    return shutil.which("bedtools") or pytest.skip("bedtools is not installed")
