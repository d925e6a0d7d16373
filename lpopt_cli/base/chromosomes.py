"""Chromosome names as different files spell them."""

import re
from collections.abc import Iterable


def canonical_name(name: str) -> str:
    """One key for `chr21` and `21`, and for `chrM` and `MT`."""
    key = name.lower().removeprefix("chr")
    return "m" if key in ("mt", "mito") else key


def natural_key(name: str) -> list[tuple[int, int, str]]:
    """A sort key that gives chr1, chr2, chr10, chrX."""
    parts = re.findall(r"[0-9]+|[^0-9]+", canonical_name(name))
    return [(0, int(part), "") if "0" <= part[0] <= "9" else (1, 0, part) for part in parts]


class ChromosomeNames:
    """One file's chromosome names, looked up by any spelling. The exact spelling wins."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._exact: set[str] = set()
        self._loose: dict[str, str] = {}
        for name in names:
            self._add(name)

    def _add(self, name: str) -> None:
        self._exact.add(name)
        self._loose.setdefault(canonical_name(name), name)

    def find(self, name: str) -> str | None:
        return name if name in self._exact else self._loose.get(canonical_name(name))

    def adopt(self, name: str) -> str:
        """The known spelling of a name. An unknown name becomes the known spelling."""
        found = self.find(name)
        if found is None:
            self._add(name)
        return found or name
