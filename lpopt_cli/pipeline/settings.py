"""The workflow's --config."""

import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields

from lpopt_cli.base.errors import LpoptError

BRACES = re.compile(r"[{}]")
_RESOLUTION = ("-r", "--resolution")
_SCOPE = ("--exclude", "--chrom", "--region")
_LAST_STEP = ("--report", "--format", "--genes")  # options of diff that its measuring jobs do not take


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
        design += [f"--reference={self.reference}"] * bool(self.reference)
        return design + _split(_words(self.options), (*_SCOPE, "--preset"))[0] + _words(self.diff_options)

    def measure_arguments(self) -> list[str]:
        return for_one_chromosome(_split(self.diff_arguments(), _LAST_STEP)[1])

    def insulation_arguments(self) -> list[str]:
        window = [f"--window={self.insulation_window}"] * bool(self.insulation_window)
        return _split(_words(self.options), (*_SCOPE, "--balance"))[0] + window


def for_one_chromosome(words: Iterable[str]) -> list[str]:
    """A job takes its chromosome from a list, which --chrom has chosen already."""
    return _split(words, ("--chrom",))[1]


def _split(words: Iterable[str], options: Collection[str]) -> tuple[list[str], list[str]]:
    """These options, each joined to its value by =, and the other words."""
    found, others, rest = [], [], iter(words)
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
    if unknown := config.keys() - set(known):
        raise LpoptError(f"unknown setting {min(unknown)}; --config takes {', '.join(known)}")
    words = dict(word.split("=", 1) for word in typed if "=" in word)
    texts = {
        name: value if isinstance(value, str) else words.get(name, "" if value is None else str(value))
        for name, value in config.items()
    }
    return Settings(**{name: text for name, text in texts.items() if text})
