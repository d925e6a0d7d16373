"""Chromosome names as different files spell them."""

import contextlib
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar


def canonical_name(name: str) -> str:
    """One key for `chr21` and `21`, and for `chrM` and `MT`."""
    key = name.lower().removeprefix("chr")
    return "m" if key in ("mt", "mito") else key


def natural_key(name: str) -> list[tuple[int, int, str]]:
    """A sort key that gives chr1, chr2, chr10, chrX."""
    parts = re.findall(r"[0-9]+|[^0-9]+", canonical_name(name))
    return [(0, int(part), "") if "0" <= part[0] <= "9" else (1, 0, part) for part in parts]


_aliases: ContextVar[Mapping[str, str] | None] = ContextVar("chromosome aliases", default=None)


@contextlib.contextmanager
def using_aliases(rows: Iterable[Sequence[str]]) -> Iterator[None]:
    """Within this block, the names in each row stand for one chromosome."""
    token = _aliases.set({canonical_name(name): canonical_name(row[0]) for row in rows for name in row})
    try:
        yield
    finally:
        _aliases.reset(token)


class ChromosomeNames:
    """One file's chromosome names, looked up by any spelling or alias. The exact spelling wins."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._aliases = _aliases.get() or {}
        self._exact: set[str] = set()
        self._loose: dict[str, str] = {}
        for name in names:
            self._add(name)

    def _key(self, name: str) -> str:
        key = canonical_name(name)
        return self._aliases.get(key, key)

    def _add(self, name: str) -> None:
        self._exact.add(name)
        self._loose.setdefault(self._key(name), name)

    def find(self, name: str) -> str | None:
        return name if name in self._exact else self._loose.get(self._key(name))

    def adopt(self, name: str) -> str:
        """Return the known spelling of a name. An unknown name becomes the known spelling."""
        found = self.find(name)
        if found is None:
            self._add(name)
        return found or name


def skipped_chromosomes(chroms: Collection[str], patterns: Sequence[str]) -> set[str]:
    """Find the chromosomes that --skip-chrom names. In a pattern, * stands for any text."""
    names = ChromosomeNames(chroms)
    skipped = set()
    for pattern in patterns:
        if "*" in pattern:
            # The prefix chr is optional for a plain name alone: chr* must not take in every scaffold.
            wildcard = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.IGNORECASE)
            matched = {chrom for chrom in chroms if wildcard.fullmatch(chrom)}
        else:
            matched = set(filter(None, [names.find(pattern)]))

        skipped |= matched
    return skipped
