"""The workflow's --config."""

import json
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.sources import split_pool

BRACES = re.compile(r"[{}]")
SETTINGS_FILE = "settings_file"  # the setting through which `lpopt workflow` hands over all others
_RESOLUTION = ("-r", "--resolution")
_SCOPE = ("--exclude", "--chrom", "--region", "--skip-chrom", "--chrom-alias")
_NAMES_INPUTS = ("--ctcf", "--motifs", "--exclude", "--chrom-alias", "--tads", "--genes", "--samples")
_LAST_STEP = ("--report", "--format", "--genes", "--figures")  # options of diff that its measuring jobs do not take


@dataclass(frozen=True)
class Settings:
    samples: str = ""
    results: str = "results"
    resolution: str = ""
    options: str = ""
    design: str = ""
    reference: str = ""
    diff_options: str = ""
    insulation_window: str = ""
    mem_mb: str = "500"
    runtime: str = "10"

    def __post_init__(self) -> None:
        if not self.samples:
            raise LpoptError("name the sample sheet: --config samples=samples.tsv")
        if BRACES.search(self.results):
            raise LpoptError(
                f"--config results={self.results}: Snakemake cannot write to a name with braces; rename it"
            )
        for name in ("mem_mb", "runtime"):
            if not getattr(self, name).isdecimal():
                raise LpoptError(f"--config {name} must be a whole number, not {getattr(self, name)!r}")

    @property
    def bin_size(self) -> str:
        """From its own setting or from the options. It may be empty, or auto."""
        named = _split(_words(self.options), _RESOLUTION)[0]
        return named[-1].partition("=")[2] if named else self.resolution

    def call_arguments(self) -> list[str]:
        return _split(_words(self.options), _RESOLUTION)[1]

    def diff_arguments(self) -> list[str]:
        """The design, those of the calls' options that say what to work on, and then diff's own."""
        design = [f"--samples={self.samples}", f"--design={self.design or '~ C(condition)'}"]
        if self.reference:
            design.append(f"--reference={self.reference}")
        return design + _split(_words(self.options), (*_SCOPE, "--preset"))[0] + _words(self.diff_options)

    def measure_arguments(self) -> list[str]:
        return for_one_chromosome(_split(self.diff_arguments(), _LAST_STEP)[1])

    def insulation_arguments(self) -> list[str]:
        window = [f"--window={self.insulation_window}"] if self.insulation_window else []
        return _split(_words(self.options), (*_SCOPE, "--balance"))[0] + window


def input_files(words: Iterable[str]) -> list[str]:
    """The files that a job's options name, so that it runs again when one of them changes."""
    values = (word.partition("=")[2] for word in _split(words, _NAMES_INPUTS)[0])
    return [file for value in values for file in split_pool(value)]


def for_one_chromosome(words: Iterable[str]) -> list[str]:
    """A job takes its chromosome from a list, which --chrom has chosen already."""
    return _split(words, ("--chrom",))[1]


def _split(words: Iterable[str], options: Collection[str]) -> tuple[list[str], list[str]]:
    """These options, each joined to its value by =, and the other words."""
    found = []
    others = []
    rest = iter(words)
    for word in rest:
        if word in options:
            found.append(f"{word}={next(rest, '')}")
        elif word.partition("=")[0] in options:
            found.append(word)
        elif word[:2] in options:  # as in -r10kb
            found.append(f"{word[:2]}={word[2:]}")
        else:
            others.append(word)
    return found, others


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as problem:
        raise LpoptError(f"--config: {text!r} cannot be split into options ({problem}); close its quotes") from None


def read_settings(config: Mapping[str, object], typed: Iterable[str]) -> Settings:
    """`typed` holds the KEY=VALUE words as they were given, before Snakemake made 2024_01 a number and nothing None."""
    known = [field.name for field in fields(Settings)]
    if SETTINGS_FILE in config:
        saved = json.loads(Path(str(config[SETTINGS_FILE])).read_text())
        config = {name: value for name, value in config.items() if name != SETTINGS_FILE} | saved
    if unknown := config.keys() - set(known):
        raise LpoptError(f"unknown setting {min(unknown)}; --config takes {', '.join(known)}")
    words = dict(word.split("=", 1) for word in typed if "=" in word)
    texts = {
        name: value if isinstance(value, str) else words.get(name, "" if value is None else str(value))
        for name, value in config.items()
    }
    return Settings(**{name: text for name, text in texts.items() if text})
