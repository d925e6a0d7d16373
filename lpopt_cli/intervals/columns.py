"""Every output column, declared once with its type, its format and its meaning.

The writers, the readers, the DataFrames, the HTML tables and docs/columns.md all take them from here. `{label}` in a
name stands for a sample, a set or a condition.
"""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from lpopt_cli.base.fields import MISSING, is_number, parse_coordinate, parse_number
from lpopt_cli.base.tables import Cell

_LABEL = "{label}"


class Column(NamedTuple):
    name: str
    type: type
    meaning: str
    format: str = ".5g"  # of a float
    measured: bool = False  # on a map, so that a test on another map outdates it


class ColumnGroup(NamedTuple):
    title: str
    columns: tuple[Column, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)


COLUMN_GROUPS: list[ColumnGroup] = []


def _declare(title: str, *columns: Column) -> tuple[str, ...]:
    """Add a group to the reference, and return its names."""
    COLUMN_GROUPS.append(ColumnGroup(title, columns))
    return COLUMN_GROUPS[-1].names


def _measured(name: str, type: type, meaning: str, format: str = ".5g") -> Column:
    return Column(name, type, meaning, format, measured=True)


BED_COLUMNS = _declare(
    "Every file of TADs",
    Column("chrom", str, "The chromosome, as the matrix spells it."),
    Column("start", int, "The first base, counted from 0."),
    Column("end", int, "The base after the last one."),
    Column("name", str, "The place, as `chrom:start-end`. A gene, a region or a pair keeps its own name."),
    Column(
        "score", int, "From 0 to 1000. For a call it is 1000 (1 - 1 / fold), and for `diff` -10 log10 of the q-value."
    ),
    Column("strand", str, "A gene's strand, and otherwise `.`."),
    Column("level", int, "The depth of nesting, where 1 is outermost."),
    Column("parent", str, "The name of the TAD around this one."),
    Column("pvalue", float, "The p-value of the test. For a joint call it is the highest of any sample."),
    Column(
        "fold",
        float,
        "Contacts inside over those with the flanks, at equal distance. For a joint call it is the lowest.",
    ),
)
OWN_COLUMNS = BED_COLUMNS[6:]
_declare(
    "Calls",
    _measured("pvalue_{label}", float, "One sample's p-value, in a joint call."),
    _measured("fold_{label}", float, "One sample's fold, or in `diff` one condition's."),
    Column("ctcf_start", int, "1 if the first bin holds a CTCF peak, and else 0."),
    Column("ctcf_end", int, "The same for the last bin."),
    Column("confidence", float, "The fitted chance that a new library of the same depth gives this TAD again.", ".3f"),
    _measured(
        "strength_start",
        float,
        "The insulation at the start: log2 of the contacts beside it over those across it.",
        ".3f",
    ),
    _measured("strength_end", float, "The same at the end.", ".3f"),
    Column("anchor_start", int, "The summit of the peak that most likely makes the start."),
    Column("anchor_end", int, "The same for the end."),
    Column("orientation", str, "`convergent`, `divergent` or `tandem`, from the two anchors' motifs."),
)
CORNER_COLUMNS = _declare(
    "The peak at a call's corner",
    _measured(
        "corner_z",
        float,
        "How clearly a peak stands out at the corner. From 2.5 up it is good evidence of a loop.",
        ".3f",
    ),
    _measured("corner_fold", float, "That peak's reads over those of its richest background."),
)
BOOTSTRAP_COLUMNS = _declare(
    "Calls with `--bootstrap`",
    Column("support", float, "The share of resampled maps in which the TAD comes again, at Jaccard > 0.8.", ".3f"),
    Column("start_low", int, "The 5% point of its start in those maps."),
    Column("start_high", int, "The 95% point of its start."),
    Column("end_low", int, "The 5% point of its end."),
    Column("end_high", int, "The 95% point of its end."),
)
DIFF_COLUMNS = _declare(
    "Changes, in place of `fold`",
    _measured("qvalue", float, "The p-value, adjusted by Benjamini and Hochberg's method."),
    _measured("class", str, "`unchanged`, `untested`, or the kind of change."),
    _measured("log2fc", float, "The part of `effect` that is left after bin bias is fitted. Report `effect` instead."),
    _measured("se", float, "The standard error of `log2fc`."),
    _measured("corner_log2fc", float, "The same as `log2fc`, for the corner."),
    _measured("high", str, "The conditions on the high side of a change."),
    _measured("low", str, "The conditions on its low side."),
)
EFFECT_COLUMNS = _declare(
    "Changes, after each condition's `fold_{label}`",
    _measured(
        "effect",
        float,
        "The log2 change of the fold, from the reference to the last condition or for one unit of a slope.",
    ),
    _measured("effect_low", float, "The low end of its 95% interval."),
    _measured("effect_high", float, "The high end of that interval."),
    _measured("event", str, "The event that a changed row overlaps most."),
    _measured("feature", str, "`tad` or `boundary`, or with `filter --partition`, `tad` or `gap`."),
    _measured("part", str, "`inside` or `corner`: which of a changed TAD's two tests gave its class."),
)
_declare(
    "Events",
    Column("type", str, "`merge`, `split`, `shift`, `stronger` or `weaker`."),
    Column("junctions", str, "The boundary that is lost or gained, or the old and the new place of one that shifts."),
    Column("top_tad", str, "The row that the effect comes from."),
    Column("tads", int, "The number of the event's rows."),
)
EVENT_COLUMNS = ("type", "qvalue", "junctions", "top_tad", "tads", "effect", "effect_low", "effect_high", "high", "low")
_declare(
    "Boundaries",
    Column("levels", str, "The levels of the TADs that end in this bin."),
    _measured("strength", float, "The insulation there, in log2.", ".3f"),
    Column("sets", int, "The number of sets that have this boundary."),
    Column("in_{label}", int, "1 if this set has it, and else 0."),
    _measured("strength_{label}", float, "Its strength in this set or sample.", ".3f"),
)
_declare(
    "`quantify`",
    _measured(
        "corner_fold_{label}",
        float,
        "One sample's `corner_fold`. A TAD gets `fold_{label}` too, and a boundary `strength_{label}`.",
    ),
    _measured("cluster", int, "The group of rows that share this row's course over the samples. The largest is 1."),
)
GENE_COLUMNS = _declare(
    "`annotate --genes`",
    Column("n_genes", int, "The number of genes that start in the row, or within `--flank` of it."),
    Column("genes", str, "Their names."),
)
_declare(
    "`annotate` with a row for each gene, region or pair",
    Column(
        "tad", str, "The innermost TAD that holds the gene's start, the region's middle, or both middles of the pair."
    ),
    Column("boundary_distance", int, "Base pairs from the region's middle to the nearest end of any TAD."),
    Column("same_tad", int, "1 if one TAD holds both middles of the pair, and else 0."),
    Column("boundaries_crossed", int, "The number of distinct ends of TADs between the two middles."),
)
PAIR_COLUMNS = _declare(
    "Pairs",
    Column("chrom1", str, "The chromosome of the first part."),
    Column("start1", int, "Its start."),
    Column("end1", int, "Its end."),
    Column("chrom2", str, "The chromosome of the second part."),
    Column("start2", int, "Its start."),
    Column("end2", int, "Its end."),
)
_declare(
    "`call-sv`",
    Column("strand1", str, "`+` if the first part lies before its breakpoint, and `-` if it lies after it."),
    Column("strand2", str, "The same for the second part."),
    Column("variant", str, "The variant's name."),
    Column("fraction", float, "The share of the chromosomes that have the junction."),
)
JUNCTION_TAD_COLUMNS = (
    *PAIR_COLUMNS,
    *("name", "score", "strand1", "strand2", "variant", "fraction", "fold", "pvalue", "qvalue", "confidence"),
)
_declare(
    "Others",
    Column("set", str, "The set that a row of `compare --specific` comes from."),
    Column("sample", str, "The sample that a row comes from, where a function returns those of a whole sheet."),
    Column(
        "padding",
        str,
        "Always `.`. It follows a twelfth column that is, or once was, the last. Twelve columns are what "
        "bedtools takes for BED12.",
    ),
)
PADDING = "padding"
CLASSES = ("unchanged", "untested", "gained", "lost", "stronger", "weaker", "specific", "variable")

_DECLARED = {column.name: column for group in COLUMN_GROUPS for column in group.columns}
_PREFIXES = {name.removesuffix(_LABEL): column for name, column in _DECLARED.items() if name.endswith(_LABEL)}
_USERS_COLUMN = Column("", str, "A column of the user's own is kept as text.")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]\d{1,3})?", re.ASCII)


@cache
def find_column(name: str) -> Column:
    """Return the declaration of a column, whose name may hold a label."""
    labelled = (column for prefix, column in _PREFIXES.items() if name.startswith(prefix) and name != prefix)
    return _DECLARED.get(name) or next(labelled, _USERS_COLUMN)


def declared_spelling(name: str) -> str:
    """Spell a column's name as we do, whatever its letter case. A label, and a name that is not ours, keep theirs."""
    declared = find_column(name.lower()).name
    if declared.endswith(_LABEL):
        prefix = declared.removesuffix(_LABEL)
        return prefix + name[len(prefix) :]
    return declared or name


def format_value(name: str, value: Cell) -> str:
    if isinstance(value, float):
        return "." if math.isnan(value) else format(value, find_column(name).format)
    return "." if value is None else str(value)


def parse_cell(name: str, text: str, decimal_comma: bool | None = None) -> Cell:
    """Give a cell its column's type. Raises ValueError if a column of ours holds something else."""
    column = find_column(name)
    if text in (".", "") or (column.type is not str and text in MISSING):
        return None
    if column.type is str or (column.name != name and not is_number(text)):  # as in a user's own in_promoter
        return text
    if _PLAIN_NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return int(number) if column.type is int and number.is_integer() else number
    if column.type is int:
        return parse_coordinate(text, name)
    return parse_number(text, name, "," in text if decimal_comma is None else decimal_comma)


class Cells(dict[str, str]):
    """A row's further columns as text, with the numbers behind that text.

    A number has its column's digits, so that a set of TADs and its file give the same answers.
    """

    def __init__(self, values: Mapping[str, Cell] | Iterable[tuple[str, Cell]] = ()) -> None:
        self._values: dict[tuple[str, str], Cell] = {}
        self._fill(dict(values))

    def _fill(self, values: Mapping[str, Cell]) -> None:
        for name, value in values.items():
            self[name] = text = format_value(name, value)
            if text != "." and text is not value:
                self._values[name, text] = float(text) if isinstance(value, float) else value

    @classmethod
    def read(cls, texts: Mapping[str, str], decimal_comma: bool | None) -> "Cells":
        """Check a file's cells, and spell their numbers as we write them. Raises ValueError with the cause."""
        return cls(
            (name, text if _PLAIN_NUMBER.fullmatch(text) else parse_cell(name, text, decimal_comma))
            for name, text in texts.items()
        )

    def value(self, name: str) -> Cell:
        text = self.get(name, ".")
        return self._values[name, text] if (name, text) in self._values else parse_cell(name, text)

    def updated(self, values: Mapping[str, Cell]) -> "Cells":
        cells = Cells()
        cells.update(self)
        cells._values |= self._values
        cells._fill(values)
        return cells


_FORMAT_4 = frozenset([*CORNER_COLUMNS, *BOOTSTRAP_COLUMNS, "part", "cluster"])


def is_newest(name: str) -> bool:
    """Whether a column came with the present format version."""
    return name in _FORMAT_4


def newest_last(names: Iterable[str]) -> list[str]:
    """Order distinct columns so that those of an earlier format version keep their places in a file."""
    return sorted(dict.fromkeys(names), key=is_newest)
