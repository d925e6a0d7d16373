"""Merging, testing and selecting TADs."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from lpopt_cli.analysis.matching import on_chromosomes, overlaps_any
from lpopt_cli.api.shared.arguments import Matrices, MatrixOrTable, Names, OneTable, Tables, TadSets
from lpopt_cli.api.shared.options import matrix_options
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.chromosomes import ChromosomeNames, natural_key, skipped_chromosomes
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.intervals.columns import CLASSES
from lpopt_cli.intervals.regions import read_order, read_regions
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tad_reader import EITHER, read_tads, source_name
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad, by_chromosome, column_number, sort_and_nest, with_values
from lpopt_cli.intervals.tadset import Boundaries, TadSet, same_kind
from lpopt_cli.model.parameters import check_not_negative, check_probability, find_preset
from lpopt_cli.model.scores.statistics import benjamini_hochberg
from lpopt_cli.run.genome import check_jobs, measure_given
from lpopt_cli.run.samples import Samples

log = logging.getLogger("lpopt")

_USUAL_CUT = 0.05
_TELLING_COUNT = 5  # so many p-values, all below the usual cut, are no accident


def filter_tads(
    tads: TadSets,
    *,
    matrix: Matrices | None = None,
    preset: str = "default",
    read_as: str = "auto",
    insulation_window: Length | None = None,
    chrom: Names | None = None,
    pvalue: float | None = None,
    fdr: float | None = None,
    min_fold: float | None = None,
    min_confidence: float | None = None,
    min_strength: float | None = None,
    min_sets: int | None = None,
    classes: Names | None = None,
    min_size: Length | None = None,
    max_size: Length | None = None,
    level: int | Sequence[int] | None = None,
    keep: Tables | None = None,
    avoid: Tables | None = None,
    order: MatrixOrTable | None = None,
    jobs: int = 1,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Tables | None = None,
    min_support: float | None = None,
    partition: bool = False,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
) -> TadSet:
    """Merge sets of TADs, test them if a matrix is given, and keep those that meet every condition.

    Parameters
    ----------
    tads
        One set of TADs or several, from any caller.
    matrix
        Test the TADs on this matrix, or jointly on several.
    preset
        Whose test to run.
    read_as
        What the rows are: "auto", "domains", "boundaries", or bin numbers from 0 ("bins") or from 1 ("bins1").
    insulation_window
        Which window of a cooltools insulation table to read.
    chrom
        The chromosomes to keep. A single one also names that of a file which has none.
    pvalue
        Keep TADs below this p-value.
    fdr
        Control this false discovery rate, for each chromosome and level. For diff's rows, the highest q-value.
    min_fold
        Keep TADs with at least this enrichment.
    min_confidence
        Keep TADs with at least this confidence.
    min_strength
        Keep boundaries with at least this strength.
    min_sets
        Keep the rows of `boundaries` that at least so many sets have.
    classes
        Keep diff's rows of these classes. "changed" stands for all but unchanged and untested.
    min_size
        Keep TADs at least this long.
    max_size
        Keep TADs at most this long.
    level
        Keep this level, or these.
    keep
        Keep TADs that overlap one of these regions.
    avoid
        Drop TADs that overlap one of these regions.
    order
        Order chromosomes as in this matrix or list of names.
    jobs
        The number of worker processes for the test.
    resolution
        The bin size, such as "10kb": a stored one, a multiple of one, or "auto" to go by the depth.
    balance
        Which weights apply: "auto", "none", "compute", or the name of a stored vector.
    exclude
        Regions whose bins are masked, such as a blacklist.
    min_support
        Keep TADs with at least this bootstrap support.
    partition
        Give the outermost TADs that are left and the gaps between them. It needs the lengths in `order`.
    skip_chrom
        Chromosomes to leave out. In a name, * stands for any text.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.

    Returns
    -------
    TadSet
        The rows that are left.
    """
    with Request(filter_tads, locals()) as request:
        sources = request.tads
        levels = request.level
        require(len(sources) > 0, "give at least one TAD file")
        regions = [(request.keep, True), (request.avoid, False)]
        require(
            not request.partition or request.order is not None,
            "--partition needs --order, a matrix or a chrom.sizes file",
        )
        check_probability(request.pvalue, "--pvalue")
        check_probability(request.fdr, "--fdr")
        check_not_negative(request.min_fold, "--min-fold")
        check_jobs(request.jobs)
        for option, least in (("--min-confidence", request.min_confidence), ("--min-support", request.min_support)):
            require(0 <= (least or 0) <= 1, f"{option} must be from 0 to 1, not {least}")
        require({*request.classes} <= {*CLASSES, "changed"}, f"--class takes changed, {', '.join(CLASSES)}")
        require(all(value >= 1 for value in levels), "--level counts from 1")
        smallest = 0 if request.min_size is None else parse_length(request.min_size, "--min-size")
        largest = float("inf") if request.max_size is None else parse_length(request.max_size, "--max-size")
        require(smallest <= largest, "--min-size must not be above --max-size")
        named = abbreviate_list(map(source_name, sources), 3)
        merged, order = _read(request, named)

        selected = merged
        for column, least in (("sets", request.min_sets), ("strength", request.min_strength)):
            if least is not None and merged:
                _need(merged, column, named, "lpopt boundaries" if column == "sets" else "call --boundaries")
                selected = same_kind(merged, [row for row in selected if _number(row, column, named) >= least])
        rows = _by_results(selected, request, named)
        rows = [
            tad for tad in rows if smallest <= tad.end - tad.start <= largest and (not levels or tad.level in levels)
        ]
        for paths, inside in regions:
            if paths:
                hits = overlaps_any(rows, read_regions(paths, dict.fromkeys(tad.chrom for tad in merged)))
                rows = [tad for tad, hit in zip(rows, hits, strict=True) if hit == inside]
        what = "boundaries" if isinstance(merged, Boundaries) else "TADs"
        log.log(logging.INFO if rows else logging.WARNING, "kept %d of %d %s", len(rows), len(merged), what)
        kept = same_kind(merged, sort_and_nest(rows, order))
        return _partition(kept, order, request) if request.partition else kept


def _read(request: Request, named: str) -> tuple[TadSet, Mapping[str, int | None]]:
    """Read the rows, and test them if there is a matrix. Also return the chromosomes in order, with any lengths."""
    options = matrix_options(request)
    parameters = find_preset(request.preset)
    size = (
        None
        if str(request.resolution).lower() in ("none", "auto")
        else parse_length(request.resolution, "--resolution")
    )
    window = (
        None if request.insulation_window is None else parse_length(request.insulation_window, "--insulation-window")
    )
    merged = read_tads(
        request.tads, options=TadFileOptions(request.read_as, size, options.only_chromosome, window, "either")
    )
    if merged.kind == "boundaries" and "feature" in merged.extra_columns:
        log.warning(
            "%s: seems to be a list of boundaries, and is kept as one; --as boundaries gives the domains between them, "
            "and --as domains takes the rows as TADs",
            named,
        )
    if "qvalue" in merged.extra_columns and any(tad.fold is not None for tad in merged):
        raise LpoptError(f"{named}: mix rows of diff with calls, whose columns differ; filter each kind alone")
    merged = on_chromosomes(merged, options.chroms, options.skipped)
    order: Mapping[str, int | None] = {}
    if request.matrix:  # a text matrix is on the TADs' chromosome, if they have only one
        chroms_in_use = options.chroms or list({tad.chrom for tad in merged})
        samples = Samples(request.matrix, replace(options, chroms=chroms_in_use, skipped=()), parameters)
        merged = read_tads([merged], ChromosomeNames(samples.first.grids), EITHER)
        order = dict.fromkeys(samples.first.grids)
    chroms = list(dict.fromkeys(tad.chrom for tad in merged))
    if request.order is not None:
        order = read_order(request.order, chroms)
    elif not request.matrix and len(request.tads) > 1 and chroms == sorted(chroms):
        order = dict.fromkeys(sorted(chroms, key=natural_key))  # a shell's * puts chr10 before chr2
    if request.matrix:
        labels = label_files(request.matrix, blanks=False)
        merged = measure_given(merged, samples, parameters, labels, named, request.jobs)
    return merged, order


def _partition(tads: TadSet, lengths: Mapping[str, int | None], request: Request) -> TadSet:
    """Cover each chromosome with its outermost TADs and the gaps between them."""
    source = display_name(request.order)
    require(
        not isinstance(tads, Boundaries), "--partition needs TADs; --as boundaries gives the domains between boundaries"
    )
    groups = by_chromosome(tads)
    if unknown := [chrom for chrom in dict.fromkeys([*groups, *lengths]) if not lengths.get(chrom)]:
        raise LpoptError(
            f"{source}: gives no length of {abbreviate_list(unknown)}; --partition needs a matrix or a chrom.sizes file"
        )
    wanted = ChromosomeNames(request.chrom)
    skipped = skipped_chromosomes(lengths, request.skip_chrom)
    rows = []
    cut = 0
    for chrom, length in lengths.items():
        if length is None or chrom in skipped or (request.chrom and not wanted.find(chrom)):
            continue
        covered = 0
        for tad in groups.get(chrom, []):
            if tad.start >= length:
                raise LpoptError(f"{source}: {chrom} ends at {length:,}, before the TAD {tad.name}; check the assembly")
            start, end = max(tad.start, covered), min(tad.end, length)
            if start < end:
                if covered < start:
                    rows.append(Tad(chrom, covered, start, UNKNOWN_LEVEL, extra={"feature": "gap"}))
                rows.append(with_values(tad, {"feature": "tad"}, start=start, end=end, parent=None))
                cut += (start, end) != (tad.start, tad.end)
                covered = end
        if covered < length:
            rows.append(Tad(chrom, covered, length, UNKNOWN_LEVEL, extra={"feature": "gap"}))
    if cut:
        log.warning(
            "%d TADs cross an earlier one or the chromosome's end, and are cut there; their columns describe the whole",
            cut,
        )
    return TadSet(rows, extra_columns=dict.fromkeys([*tads.extra_columns, "feature"]), report=tads.report)


def _by_results(tads: TadSet, request: Request, named: str) -> list[Tad]:
    rows = list(tads)
    fdr = request.fdr
    if tads.kind in ("changes", "events"):
        require(request.min_fold is None, f"{named}: diff's rows have no single fold; select by --class or --fdr")
        if fdr is not None:
            rows = [tad for tad in rows if _number(tad, "qvalue", named) <= fdr]
            fdr = None
    if rows and (request.pvalue, fdr, request.min_fold) != (None, None, None):
        rows = _significant(rows, request.pvalue, fdr, request.min_fold, named, bool(request.matrix))
    for column, least, maker in (
        ("confidence", request.min_confidence, "call, call-joint or nested, with its header"),
        ("support", request.min_support, "call or call-joint with --bootstrap"),
    ):
        if least is not None and rows:
            _need(tads, column, named, maker)
            if unrated := sum(math.isnan(_number(tad, column, named)) for tad in rows):
                log.warning("%d TADs with no %s are dropped", unrated, column)
            rows = [tad for tad in rows if _number(tad, column, named) >= least]
    if (classes := set(request.classes)) and rows:
        _need(tads, "class", named, "diff")
        classes |= set(CLASSES[2:]) if "changed" in classes else set()
        rows = [tad for tad in rows if tad.extra.get("class") in classes]
    return rows


def _need(tads: TadSet, column: str, named: str, maker: str) -> None:
    if column not in tads.extra_columns:
        raise LpoptError(f"{named}: holds {tads.kind} with no {column} column to select by; give the output of {maker}")


def _number(tad: Tad, column: str, named: str) -> float:
    try:
        return column_number(tad, column)
    except ValueError as problem:
        raise LpoptError(f"{named}: {problem} for {tad.name}; correct or remove the row") from None


def _significant(
    rows: list[Tad], pvalue: float | None, fdr: float | None, min_fold: float | None, named: str, with_matrix: bool
) -> list[Tad]:
    tested = [tad for tad in rows if (tad.pvalue, tad.fold) != (None, None)]
    places = abbreviate_list(dict.fromkeys(tad.chrom for tad in rows if (tad.pvalue, tad.fold) == (None, None)))
    fix = f"the matrix could not test those on {places}" if with_matrix else "give --matrix to test the TADs"
    if not tested:
        raise LpoptError(f"{named}: has no p-values or folds of ours to select by; {fix}")
    if len(tested) < len(rows):
        log.warning("%d untested TADs are dropped; %s", len(rows) - len(tested), fix)
    if fdr is not None:
        tested = _discoveries(tested, fdr, named)
    if pvalue is not None:
        tested = [tad for tad in tested if tad.pvalue is not None and (tad.pvalue < pvalue or pvalue == 1)]
    return [tad for tad in tested if min_fold is None or (tad.fold is not None and tad.fold >= min_fold)]


def _discoveries(rows: list[Tad], fdr: float, named: str) -> list[Tad]:
    pvalues = [1.0 if tad.pvalue is None else tad.pvalue for tad in rows]
    if len(rows) >= _TELLING_COUNT and max(pvalues) <= _USUAL_CUT:
        log.warning(
            "%s: every p-value is below %g, so the list was already cut by p-value and its FDR is not valid; "
            "use --fdr in the call itself, or call with --pvalue 1 --min-fold 0",
            *(named, _USUAL_CUT),
        )
    families: dict[tuple[str, int], list[int]] = {}
    for index, tad in enumerate(rows):
        families.setdefault((tad.chrom, tad.level), []).append(index)
    rates: dict[int, float] = {}
    for family in families.values():
        rates.update(zip(family, benjamini_hochberg([pvalues[index] for index in family]), strict=True))
    return [tad for index, tad in enumerate(rows) if rates[index] <= fdr]
