"""Comparing sets of TADs."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations, compress
from typing import TYPE_CHECKING

import numpy as np

from lpopt_cli.analysis.boundaries import as_boundaries, default_tolerance
from lpopt_cli.analysis.concordance import boundary_agreement, partition_agreement
from lpopt_cli.analysis.matching import (
    NO_PARTNER,
    SPECIFIC_JACCARD,
    Partners,
    conserved_tads,
    match,
    on_chromosomes,
    specific_tads,
)
from lpopt_cli.api.shared.arguments import HtmlOutput, Names, OneTable, OneTadSet, OutputFolder, TadSets
from lpopt_cli.api.shared.options import ReportPlaces
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.limits import MAX_COORDINATE
from lpopt_cli.base.log import collect_warnings
from lpopt_cli.base.tables import Cell, LazyRows, Table, ratio
from lpopt_cli.base.units import Length, format_length, parse_length, split_region
from lpopt_cli.intervals.tad_reader import EITHER, read_tads, source_name
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Boundaries, TadSet, same_kind

if TYPE_CHECKING:
    from lpopt_cli.reports.html import Report

log = logging.getLogger("lpopt")

_SET_COLUMNS = ("set", "tads", "chromosomes", "levels", "median_size", "specific")
_PAIR_COLUMNS = (
    *("a", "b", "tads_a", "tads_b", "matches", "precision", "recall", "f1"),
    *("boundaries_a", "boundaries_b", "nmi", "moc"),
)
_PARTNER_COLUMNS = ("set", "chrom", "start", "end", "level", "other", "partner", "jaccard")


@dataclass(frozen=True)
class Comparison:
    """`tables` holds `sets`, `pairs`, `partners` and, given a joint call, `conserved`."""

    tables: Mapping[str, Table]
    specific: Mapping[str, TadSet]  # by label
    conserved: TadSet | None
    inputs: Mapping[str, object] = field(default_factory=dict)
    parameters: Mapping[str, object] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def to_html(self) -> str:
        """A self-contained page with the tables and figures."""
        return _report(self).page()


def _report(comparison: Comparison) -> Report:
    from lpopt_cli.reports.compare import comparison_report

    return comparison_report(comparison.tables, comparison.inputs, comparison.parameters, comparison.warnings)


def compare(
    tads: TadSets,
    *,
    labels: Names = (),
    joint: OneTadSet | None = None,
    chrom: Names | None = None,
    region: str | None = None,
    jaccard: float = 0.7,
    specific_jaccard: float = SPECIFIC_JACCARD,
    tolerance: Length | None = None,
    partition_level: int = 1,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
    html: HtmlOutput | None = None,
    figures: OutputFolder | None = None,
) -> Comparison:
    """Compare two or more sets of TADs, pair by pair. In a pair, the second set is the reference.

    Parameters
    ----------
    tads
        Two or more sets of TADs, from any caller. If one holds boundaries, all are compared as boundaries.
    labels
        A name for each set. By default, its file's stem.
    joint
        A joint call of the same samples, for the conserved class.
    chrom
        Compare only the TADs on this chromosome, or these.
    region
        Compare only those wholly inside this stretch, as "chr21:15Mb-20Mb".
    jaccard
        TADs match above this Jaccard index.
    specific_jaccard
        A TAD is specific below this index against every other set. That is no test; `diff` is.
    tolerance
        Boundaries agree within this distance. By default 25 kb, or one larger bin.
    partition_level
        The level that NMI and MoC compare.
    skip_chrom
        Chromosomes to leave out. In a name, * stands for any text.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.
    html
        Where to write a self-contained report.
    figures
        A folder for each figure of the report as a PDF, with its numbers.

    Returns
    -------
    Comparison
        The tables, and the specific and conserved TADs.
    """
    with Request(compare, locals()) as request:
        sources = request.tads
        jaccard = request.jaccard
        specific_jaccard = request.specific_jaccard
        require(len(sources) >= 2, "a comparison needs two or more sets of TADs")
        require(0 <= jaccard < 1, f"--jaccard must be from 0 to below 1, not {jaccard}")
        require(0 < specific_jaccard <= 1, f"--specific-jaccard must be above 0 and at most 1, not {specific_jaccard}")
        require(request.partition_level >= 1, "--partition-level counts from 1")
        require(not (request.chrom and request.region), "give --chrom or --region, not both")
        tolerance = None if request.tolerance is None else parse_length(request.tolerance, "--tolerance")
        joints = [] if request.joint is None else [request.joint]
        labels = label_files(sources, request.labels)
        names = ChromosomeNames()
        with collect_warnings() as warnings:
            read = _limited([read_tads([source], names, EITHER) for source in (*sources, *joints)], request)
            sets = dict(zip(labels, read, strict=False))
            _warn_of_unshared(sets)
        tolerance = default_tolerance(list(sets.values())) if tolerance is None else tolerance
        inputs = {
            "sets": dict(zip(labels, map(source_name, sources), strict=True)),
            "joint": list(map(source_name, joints)),
        }
        parameters = {
            name: getattr(request, name) or None for name in ("chrom", "region", "specific_jaccard", "partition_level")
        }
        if any(isinstance(tads, Boundaries) for tads in read):
            require(request.joint is None, "--joint needs TADs, not boundaries; lpopt boundaries says which are shared")
            found = _compare_boundaries({label: as_boundaries(tads) for label, tads in sets.items()}, tolerance)
        else:
            found = _compare(sets, None if request.joint is None else read[-1], tolerance, request)
        parameters = {"jaccard": jaccard, "tolerance": tolerance, **parameters}
        found = replace(found, inputs=inputs, parameters=parameters, warnings=warnings)
        if ReportPlaces.of(request).wanted:
            ReportPlaces.of(request).write(request.outputs, _report(found))
        return found


def _limited(sets: list[TadSet], request: Request) -> list[TadSet]:
    """Only the TADs that --chrom or --region ask for."""
    chroms = request.chrom
    known = dict.fromkeys(tad.chrom for tads in sets for tad in tads)
    start = 0
    end = MAX_COORDINATE
    names = ChromosomeNames(known)
    if request.region is not None:
        whole = ":" not in request.region or names.find(request.region)
        name, start, end = (request.region, start, end) if whole else split_region(request.region)
        chroms = [name]
    if unknown := [chrom for chrom in chroms if not names.find(chrom)]:
        raise LpoptError(f"no set has TADs on {abbreviate_list(unknown)}; choose among {abbreviate_list(known, 8)}")
    return [on_chromosomes(tads, chroms, request.skip_chrom, start, end) for tads in sets]


def _compare(sets: Mapping[str, TadSet], joint_tads: TadSet | None, tolerance: int, request: Request) -> Comparison:
    jaccard = request.jaccard
    specific_jaccard = request.specific_jaccard
    partition_level = request.partition_level
    pairs: list[list[Cell]] = []
    partners: dict[str, dict[str, Partners]] = {label: {} for label in sets}
    for (a, first), (b, second) in combinations(sets.items(), 2):
        matching = match(first, second, jaccard)
        partners[a][b], partners[b][a], matches = matching.forward, matching.backward, matching.matches
        scores = (ratio(matches, len(first)), ratio(matches, len(second)), ratio(2 * matches, len(first) + len(second)))
        partitions = partition_agreement(
            *([tad for tad in tads if tad.level == partition_level] for tads in (first, second))
        )
        pairs.append(
            [
                a,
                b,
                len(first),
                len(second),
                matches,
                *scores,
                *boundary_agreement(first, second, tolerance),
                *partitions,
            ]
        )
    specific = {label: specific_tads(sets[label], list(partners[label].values()), specific_jaccard) for label in sets}
    tables = {
        "sets": Table(
            f"Sets (specific: Jaccard < {specific_jaccard:g} against every other set)",
            _SET_COLUMNS,
            [[label, *_describe(tads), len(specific[label])] for label, tads in sets.items()],
        ),
        "pairs": Table(
            f"Pairs (matches: Jaccard > {jaccard:g}; boundaries: within {format_length(tolerance)}; "
            f"NMI and MoC: level {partition_level})",
            _PAIR_COLUMNS,
            pairs,
        ),
        "partners": Table("Best partners", _PARTNER_COLUMNS, LazyRows(partial(_partner_rows, sets, partners))),
    }
    conserved = None
    if joint_tads is not None:
        conserved = conserved_tads(joint_tads, list(sets.values()), jaccard)
        title = f"Conserved (joint calls with Jaccard > {jaccard:g} in every set)"
        tables["conserved"] = Table(title, ("joint_tads", "conserved"), [[len(joint_tads), len(conserved)]])
    return Comparison(tables, specific, conserved)


def _compare_boundaries(sets: Mapping[str, Boundaries], tolerance: int) -> Comparison:
    """Two boundaries match if they lie within the tolerance. That is a Jaccard index of the stretches after them."""
    middles = {label: [(row.chrom, (row.start + row.end) // 2) for row in rows] for label, rows in sets.items()}
    width = 2 * tolerance + 2
    least = (tolerance + 1.5) / (3 * tolerance + 2.5)
    stretches = {label: [Tad(chrom, at, at + width) for chrom, at in middles[label]] for label in sets}
    order = {label: sorted(range(len(rows)), key=middles[label].__getitem__) for label, rows in sets.items()}
    stretches = {label: [stretches[label][k] for k in order[label]] for label in sets}
    pairs: list[list[Cell]] = []
    partners: list[list[Cell]] = []
    shared = {label: np.zeros(len(rows), bool) for label, rows in sets.items()}
    for a, b in combinations(sets, 2):
        matching = match(stretches[a], stretches[b], least)
        counts = (len(sets[a]), len(sets[b]))
        shares = []
        for label, other, best in ((a, b, matching.forward), (b, a, matching.backward)):
            near = best.jaccard > least
            shared[label][order[label]] |= near
            shares.append(ratio(near.sum(), len(near)))
            for index, partner, is_near in zip(order[label], best.index.tolist(), near, strict=True):
                row = sets[label][index]
                name = sets[other][order[other][partner]].name if is_near else None
                partners.append([label, row.chrom, row.start, row.end, None, other, name, None])
        scores = [*(ratio(matching.matches, count) for count in counts), ratio(2 * matching.matches, sum(counts))]
        pairs.append([a, b, *counts, matching.matches, *scores, *shares, None, None])
    specific = {label: same_kind(rows, compress(rows, ~shared[label])) for label, rows in sets.items()}
    described: list[list[Cell]] = [
        [label, *_describe(sets[label])[:2], None, None, len(specific[label])] for label in sets
    ]
    within = f"within {format_length(tolerance)}"
    tables = {
        "sets": Table(f"Sets of boundaries (specific: no other set has one {within})", _SET_COLUMNS, described),
        "pairs": Table(f"Pairs (matches: boundaries {within}, one to one)", _PAIR_COLUMNS, pairs),
        "partners": Table("Nearest partners", _PARTNER_COLUMNS, partners),
    }
    return Comparison(tables, specific, None)


def _describe(tads: TadSet) -> list[Cell]:
    size = int(np.median([tad.end - tad.start for tad in tads])) if tads else None
    return [len(tads), len({tad.chrom for tad in tads}), max((tad.level for tad in tads), default=0), size]


def _partner_rows(sets: Mapping[str, TadSet], partners: Mapping[str, Mapping[str, Partners]]) -> list[tuple[Cell, ...]]:
    return [
        (
            label,
            tad.chrom,
            tad.start,
            tad.end,
            tad.level,
            other,
            None if index == NO_PARTNER else sets[other][index].name,
            jaccard,
        )
        for label, tads in sets.items()
        for other, best in partners[label].items()
        for tad, index, jaccard in zip(tads, best.index.tolist(), best.jaccard.tolist(), strict=True)
    ]


def _warn_of_unshared(sets: Mapping[str, TadSet]) -> None:
    chroms = {label: dict.fromkeys(tad.chrom for tad in tads) for label, tads in sets.items()}
    every = dict.fromkeys(chrom for set_chroms in chroms.values() for chrom in set_chroms)
    for label, set_chroms in chroms.items():
        if not set_chroms:
            log.warning("%s has no TADs", label)
        elif missing := [chrom for chrom in every if chrom not in set_chroms]:
            log.warning(
                "%s has no TADs on %s; the other sets' TADs there count as unmatched, unless --chrom leaves them out",
                *(label, abbreviate_list(missing)),
            )
