"""Short, distinct names for the files of one run."""

import os
import re
from collections.abc import Sequence

from lpopt_cli.base.errors import require
from lpopt_cli.base.sources import split_pool

_SUFFIXES = re.compile(
    r"(\.(m?cool|hic|h5|matrix|bed|bed9|bed12|bedpe|bedgraph|gtf|gff3?|txt|tsv|csv|narrowpeak|broadpeak|bw|bigwig))?(\.gz)?$",
    re.IGNORECASE,
)


def one_line(text: str) -> str:
    """Text that cannot break out of its cell."""
    return re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029\ud800-\udfff]", " ", text).strip()


def label_files(sources: Sequence[object], given: Sequence[str] = (), *, blanks: bool = True) -> list[str]:
    """The given labels, or else the files' stems, behind their folders where stems alone would clash.

    Labels that become column names of a BED file must do without `blanks`, at which awk would split them.
    """

    def clean(text: str) -> str:
        return one_line(text) if blanks else re.sub(r'[\s"]', "_", one_line(text))

    if given:
        labels = [clean(label) for label in given]
        require(len(labels) == len(sources), f"give --label once for each of the {len(sources)} files, or not at all")
        require(all(labels) and len(set(labels)) == len(labels), "each --label must be distinct and not empty")
        return labels
    paths = [split_pool(s)[0].split("::")[0] if isinstance(s, str | os.PathLike) else "set" for s in sources]
    stems = [_SUFFIXES.sub("", os.path.basename("stdin" if path == "-" else path), count=1) for path in paths]
    folders = [os.path.basename(os.path.dirname(path)) for path in paths]
    labels = []
    for stem, folder in zip(stems, folders, strict=True):
        elsewhere = any(other == stem and place != folder for other, place in zip(stems, folders, strict=True))
        base = label = clean(f"{folder}/{stem}" if elsewhere and folder else stem) or "file"
        copies = 1
        while label in labels:
            copies += 1
            label = f"{base}_{copies}"
        labels.append(label)
    return labels


def label_maps(sources: Sequence[object], given: Sequence[str] = ()) -> list[str]:
    """Labels for people to read, in which a pool names all its files. A column's name has only the first."""
    labels = label_files(sources, given)
    pools = [split_pool(source) if isinstance(source, str | os.PathLike) else [] for source in sources]
    if given or all(len(pool) < 2 for pool in pools):
        return labels
    files = list(dict.fromkeys(file for pool in pools for file in pool))
    stems = dict(zip(files, label_files(files), strict=True))
    named = [" + ".join(stems[file] for file in pool[:3]) for pool in pools]
    named = [
        f"{name} + {len(pool) - 3} more" if len(pool) > 3 else name for name, pool in zip(named, pools, strict=True)
    ]
    named = [f"Pool of {name}" if len(pool) > 1 else name for name, pool in zip(named, pools, strict=True)]
    return named if len(set(named)) == len(named) else [f"{name} ({k})" for k, name in enumerate(named, 1)]
