"""Files of read pairs, which are not matrices yet. They get the command that makes one."""

import os
import shlex

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.limits import MAX_DENSE_BINS
from lpopt_cli.base.text import read_lines

_STRANDS = {"+", "-"}


def _columns(fields: list[str]) -> tuple[int, int] | None:
    """The columns of the two chromosomes, counted from 1. Each is followed by its position."""
    layouts = {
        (2, 4): {5, 6},  # 4DN
        (2, 5): {3, 6},  # HiC-Pro's allValidPairs
    }
    for (first, second), strands in layouts.items():
        if (
            len(fields) >= 7
            and all(fields[k] in _STRANDS for k in strands)
            and (fields[first] + fields[second]).isdigit()
        ):
            return first, second
    juicer = len(fields) in (8, 9, 16) and {fields[0], fields[4]} <= {"0", "16"} and fields[1] != "0"
    if juicer and (fields[2] + fields[6]).isdigit():
        return 2, 6
    return None


def refuse_pairs(path: str, resolution: int | None, *, marked: bool) -> None:
    """Raise if a file holds read pairs. `marked` says that it starts with the header of the 4DN format."""
    rows = (
        line
        for _, line in read_lines(path, 30 * MAX_DENSE_BINS, pairs=True)
        if line.strip() and not line.startswith("#")
    )
    line = next(rows, "")
    columns = _columns(line.split()) or ((2, 4) if marked else None)
    if columns is None:
        return
    first, second = columns
    target = os.path.splitext(os.path.basename(path).removesuffix(".gz"))[0] + ".cool"
    bins = f"chrom.sizes:{resolution or 10000}"
    load = f"cooler cload pairs -c1 {first} -p1 {first + 1} -c2 {second} -p2 {second + 1} {bins}"
    source, target = (shlex.quote("./" * name.startswith("-") + name) for name in (path, target))
    command = (
        f"{load} {source} {target}"
        if "\t" in line or not line
        else f"zcat -f {source} | tr ' ' '\\t' | {load} - {target}"
    )
    raise LpoptError(
        f"{path}: holds read pairs, not a matrix; with the assembly's chromosome lengths in chrom.sizes, "
        f"bin them with: {command}"
    )
