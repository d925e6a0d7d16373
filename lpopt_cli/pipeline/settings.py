"""The workflow's --config."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields

from lpopt_cli.base.errors import LpoptError

_DIFF_TAKES = ("--preset", "--exclude", "--chrom", "--region")


@dataclass(frozen=True)
class Settings:
    samples: str = ""
    results: str = "results"
    resolution: str = ""
    options: str = ""
    diff_options: str = ""
    mem_mb: str = "500"
    runtime: str = "10"

    def __post_init__(self) -> None:
        if not self.samples:
            raise LpoptError("name the sample sheet: --config samples=samples.tsv")
        for name in ("mem_mb", "runtime"):
            if not getattr(self, name).isdecimal():
                raise LpoptError(f"--config {name} must be a whole number, not {getattr(self, name)!r}")

    def call_arguments(self) -> list[str]:
        return self._resolution() + _words(self.options)

    def diff_arguments(self) -> list[str]:
        """Those of the calls' options that say what to work on, and then diff's own."""
        words = _words(self.options)
        previous = ["", *words]
        shared = [w for w, before in zip(words, previous, strict=False) if {w.split("=")[0], before} & {*_DIFF_TAKES}]
        return self._resolution() + shared + _words(self.diff_options)

    def _resolution(self) -> list[str]:
        return ["--resolution", self.resolution] if self.resolution else []


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as problem:
        raise LpoptError(f"--config: {text!r} cannot be split into options ({problem}); close its quotes") from None


def read_settings(config: Mapping[str, object], typed: Iterable[str]) -> Settings:
    """`typed` holds the KEY=VALUE words as they were given, before Snakemake made 2024_01 a number and nothing None."""
    known = [field.name for field in fields(Settings)]
    if unknown := config.keys() - set(known):
        raise LpoptError(f"unknown setting {min(unknown)}; --config takes {', '.join(known)}")
    words = dict(word.split("=", 1) for word in typed if "=" in word)
    texts = {
        name: value if isinstance(value, str) else words.get(name, "" if value is None else str(value))
        for name, value in config.items()
    }
    return Settings(**{name: text for name, text in texts.items() if text})
