"""Merging, testing and selecting TADs."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

from lpopt_cli.analysis.matching import on_chromosomes, overlaps_any
from lpopt_cli.api.shared.arguments import Matrices, OneMatrix, Tables, TadSets, as_list, check_standard_input
from lpopt_cli.api.shared.options import MapOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.chromosomes import ChromosomeNames, natural_key
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.intervals.columns import column_number
from lpopt_cli.intervals.regions import read_order, read_regions
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tad_reader import read_tads, source_name
from lpopt_cli.intervals.tad_writer import CLASSES, is_diff
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import Boundaries, TadSet, same_kind
from lpopt_cli.model.parameters import Parameters, check_not_negative, check_probability, find_preset
from lpopt_cli.model.scores.statistics import benjamini_hochberg
from lpopt_cli.run.calling import CallColumns, CallTask
from lpopt_cli.run.genome import check_jobs, group_given, kept_columns, reasons_to_skip, run_genome
from lpopt_cli.run.samples import MatrixOptions, Samples

log = logging.getLogger("lpopt")

_USUAL_CUT = 0.05
_TELLING_COUNT = 5  # so many p-values, all below the usual cut, are no accident


@dataclass(frozen=True)
class FilterRequest(MapOptions):
    """
    tads: One set of TADs or several, from any caller.
    matrix: Test the TADs on this matrix, or jointly on several.
    preset: Whose test to run.
    read_as: What the rows are: "auto", "domains", "boundaries", or bin numbers from 0 ("bins") or from 1 ("bins1").
    insulation_window: Which window of a cooltools insulation table to read.
    chrom: The chromosomes to keep. A single one also names that of a file which has none.
    pvalue: Keep TADs below this p-value.
    fdr: Control this false discovery rate, for each chromosome and level. For diff's rows, the highest q-value.
    min_fold: Keep TADs with at least this enrichment.
    min_confidence: Keep TADs with at least this confidence.
    min_strength: Keep boundaries with at least this strength.
    min_sets: Keep the rows of `boundaries` that at least so many sets have.
    classes: Keep diff's rows of these classes. "changed" stands for all but unchanged and untested.
    min_size: Keep TADs at least this long.
    max_size: Keep TADs at most this long.
    level: Keep this level, or these.
    keep: Keep TADs that overlap one of these regions.
    avoid: Drop TADs that overlap one of these regions.
    order: Order chromosomes as in this matrix or list of names.
    jobs: The number of worker processes for the test.
    """

    tads: TadSets
    _: KW_ONLY
    matrix: Matrices | None = None
    preset: str = "default"
    read_as: str = "auto"
    insulation_window: Length | None = None
    chrom: str | Sequence[str] | None = None
    pvalue: float | None = None
    fdr: float | None = None
    min_fold: float | None = None
    min_confidence: float | None = None
    min_strength: float | None = None
    min_sets: int | None = None
    classes: str | Sequence[str] | None = None
    min_size: Length | None = None
    max_size: Length | None = None
    level: int | Sequence[int] | None = None
    keep: Tables | None = None
    avoid: Tables | None = None
    order: OneMatrix | None = None
    jobs: int = 1


@public_function(FilterRequest)
def filter_tads(request: FilterRequest) -> TadSet:
    """Merge sets of TADs, test them if a matrix is given, and keep those that meet every condition."""
    sources, levels = as_list(request.tads), as_list(request.level)
    require(len(sources) > 0, "give at least one TAD file")
    regions = [(as_list(request.keep), True), (as_list(request.avoid), False)]
    check_standard_input([*sources, *regions[0][0], *regions[1][0], *as_list(request.exclude), request.order])
    check_probability(request.pvalue, "--pvalue")
    check_probability(request.fdr, "--fdr")
    check_not_negative(request.min_fold, "--min-fold")
    check_jobs(request.jobs)
    require(
        0 <= (request.min_confidence or 0) <= 1, f"--min-confidence must be from 0 to 1, not {request.min_confidence}"
    )
    require({*as_list(request.classes)} <= {*CLASSES, "changed"}, f"--class takes changed, {', '.join(CLASSES)}")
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
    rows = [tad for tad in rows if smallest <= tad.end - tad.start <= largest and (not levels or tad.level in levels)]
    for paths, inside in regions:
        if paths:
            hits = overlaps_any(rows, read_regions(paths, dict.fromkeys(tad.chrom for tad in merged)))
            rows = [tad for tad, hit in zip(rows, hits, strict=True) if hit == inside]
    what = "boundaries" if isinstance(merged, Boundaries) else "TADs"
    log.log(logging.INFO if rows else logging.WARNING, "kept %d of %d %s", len(rows), len(merged), what)
    return same_kind(merged, sort_and_nest(rows, order))


def _read(request: FilterRequest, named: str) -> tuple[TadSet, list[str]]:
    """The TADs, tested if there is a matrix, and the order of chromosomes."""
    sources, resolution, parameters = as_list(request.tads), request.resolution, find_preset(request.preset)
    matrix_options = MatrixOptions(
        resolution, request.balance, as_list(request.exclude), list(map(str, as_list(request.chrom)))
    )
    size = None if str(resolution).lower() in ("none", "auto") else parse_length(resolution or 0, "--resolution")
    window = (
        None if request.insulation_window is None else parse_length(request.insulation_window, "--insulation-window")
    )
    options = TadFileOptions(request.read_as, size, matrix_options.only_chromosome, window)
    merged = read_tads(sources, options=options if as_list(request.matrix) else replace(options, wanted="either"))
    if isinstance(merged, Boundaries) and "feature" in merged.extra_columns and not is_diff(merged.extra_columns):
        log.warning(
            "%s: seems to be a list of boundaries, and is kept as one; --as boundaries gives the domains between them, "
            "and --as domains takes the rows as TADs",
            named,
        )
    if "qvalue" in merged.extra_columns and any(tad.fold is not None for tad in merged):
        raise LpoptError(f"{named}: mix rows of diff with calls, whose columns differ; filter each kind alone")
    if matrix_options.chroms:
        merged = on_chromosomes(merged, matrix_options.chroms)
    samples = None
    if as_list(request.matrix):  # a text matrix is on the TADs' chromosome, if they have only one
        chroms_in_use = matrix_options.chroms or list({tad.chrom for tad in merged})
        samples = Samples(as_list(request.matrix), replace(matrix_options, chroms=chroms_in_use), parameters)
        merged = read_tads([merged], ChromosomeNames(samples.first.grids))
    known = list(samples.first.grids) if samples else []
    chroms = list(dict.fromkeys(tad.chrom for tad in merged))
    if request.order is not None:
        known = read_order(request.order, chroms)
    elif not samples and len(sources) > 1 and chroms == sorted(chroms):
        known = sorted(chroms, key=natural_key)  # a shell's * puts chr10 before chr2
    return _test(merged, samples, parameters, named, request.jobs) if samples else merged, known


def _by_results(tads: TadSet, request: FilterRequest, named: str) -> list[Tad]:
    rows, fdr = list(tads), request.fdr
    if is_diff(tads.extra_columns):
        require(request.min_fold is None, f"{named}: diff's rows have a fold for each condition; select by --class")
        if fdr is not None:
            rows, fdr = [tad for tad in rows if _number(tad, "qvalue", named) <= fdr], None
    if rows and (request.pvalue, fdr, request.min_fold) != (None, None, None):
        rows = _significant(rows, request.pvalue, fdr, request.min_fold, named, bool(as_list(request.matrix)))
    if request.min_confidence is not None and rows:
        _need(tads, "confidence", named, "call, call-joint or nested, with its header")
        if unrated := sum(math.isnan(_number(tad, "confidence", named)) for tad in rows):
            log.warning("%d TADs with no confidence are dropped", unrated)
        rows = [tad for tad in rows if _number(tad, "confidence", named) >= request.min_confidence]
    if (classes := set(as_list(request.classes))) and rows:
        _need(tads, "class", named, "diff")
        classes |= set(CLASSES[2:]) if "changed" in classes else set()
        rows = [tad for tad in rows if tad.extra.get("class") in classes]
    return rows


def _need(tads: TadSet, column: str, named: str, maker: str) -> None:
    if column not in tads.extra_columns:
        raise LpoptError(f"{named}: has no {column} column to select by; give the output of {maker}")


def _number(tad: Tad, column: str, named: str) -> float:
    try:
        return column_number(tad, column)
    except ValueError as problem:
        raise LpoptError(f"{named}: {problem} for {tad.name}; correct or remove the row") from None


def _test(tads: TadSet, samples: Samples, parameters: Parameters, named: str, jobs: int) -> TadSet:
    given = group_given(tads, samples, named, "not tested")
    spans = {chrom: (0, grid.bins) for chrom, grid in samples.first.grids.items() if chrom in given}
    foreign = [chrom for chrom in given if chrom not in spans]
    columns = CallColumns(label_files([matrix.path for matrix in samples.matrices], blanks=False))
    task = CallTask(samples, parameters, columns, only_tests=True)
    tested = run_genome(task, spans, reasons_to_skip(samples, spans), given=given, processes=jobs)
    return TadSet(
        [*tested, *(tad for chrom in foreign for tad in given[chrom])],
        extra_columns=dict.fromkeys([*columns.tests, *kept_columns(tads), *columns.names]),
        report=tested.report,
    )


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
