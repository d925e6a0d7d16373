"""Merging, testing and selecting TADs."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from lpopt_cli.analysis.overlaps import on_chromosomes, overlaps_any
from lpopt_cli.api.arguments import Paths, as_list, check_standard_input
from lpopt_cli.base.chromosomes import Names, natural_key
from lpopt_cli.base.errors import LpoptError, listing, require
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.sniff import PathLike
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.intervals.dialects.hints import Hints
from lpopt_cli.intervals.order import read_order
from lpopt_cli.intervals.regions import read_regions
from lpopt_cli.intervals.tad_reader import TadSource, read_tads, source_name
from lpopt_cli.intervals.tads import Tad, arrange
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.model.parameters import Parameters, check_not_negative, check_probability, find_preset
from lpopt_cli.model.statistics import benjamini_hochberg
from lpopt_cli.run.chromosome import Study
from lpopt_cli.run.genome import check_jobs, find_obstacles, group_given, kept_columns, run_genome
from lpopt_cli.run.samples import Samples, Wanted

log = logging.getLogger("lpopt")

_USUAL_CUT = 0.05
_TELLING_COUNT = 5  # so many p-values, all below the usual cut, are no accident


def filter_tads(
    tads: TadSource | Sequence[TadSource],
    *,
    matrix: Paths | None = None,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Paths | None = None,
    preset: str = "default",
    read_as: str = "auto",
    insulation_window: Length | None = None,
    chrom: str | Sequence[str] | None = None,
    pvalue: float | None = None,
    fdr: float | None = None,
    min_fold: float | None = None,
    min_size: Length | None = None,
    max_size: Length | None = None,
    level: int | Sequence[int] | None = None,
    keep: Paths | None = None,
    avoid: Paths | None = None,
    order: PathLike | None = None,
    jobs: int = 1,
) -> TadSet:
    """Merge sets of TADs, test them if a matrix is given, and keep those that meet every condition."""
    sources, levels = as_list(tads), as_list(level)
    require(len(sources) > 0, "give at least one TAD file")
    check_standard_input([*sources, *as_list(keep), *as_list(avoid), *as_list(exclude), order])
    check_probability(pvalue, "--pvalue")
    check_probability(fdr, "--fdr")
    check_not_negative(min_fold, "--min-fold")
    check_jobs(jobs)
    require(all(value >= 1 for value in levels), "--level counts from 1")
    smallest = 0 if min_size is None else parse_length(min_size, "--min-size")
    largest = float("inf") if max_size is None else parse_length(max_size, "--max-size")
    require(smallest <= largest, "--min-size must not be above --max-size")
    parameters = replace(find_preset(preset), levels=1)
    named = listing(map(source_name, sources), 3)

    wanted = Wanted(resolution, balance, as_list(exclude), [str(name) for name in as_list(chrom)])
    size = None if str(resolution).lower() in ("none", "auto") else parse_length(resolution or 0, "--resolution")
    window = None if insulation_window is None else parse_length(insulation_window, "--insulation-window")
    merged = read_tads(sources, hints=Hints(read_as, size, wanted.only_chromosome, window))
    if wanted.chroms:
        merged = on_chromosomes(merged, wanted.chroms)
    samples = None
    if as_list(matrix):  # a text matrix is on the TADs' chromosome, if they have only one
        own = wanted.chroms or list({tad.chrom for tad in merged})
        samples = Samples(as_list(matrix), replace(wanted, chroms=own), parameters)
        merged = read_tads([merged], Names(samples.first.grids))
    known = list(samples.first.grids) if samples else []
    chroms = list(dict.fromkeys(tad.chrom for tad in merged))
    if order is not None:
        known = read_order(order, chroms)
    elif not samples and len(sources) > 1 and chroms == sorted(chroms):
        known = sorted(chroms, key=natural_key)  # a shell's * puts chr10 before chr2
    if samples:
        merged = _test(merged, samples, parameters, named, jobs)

    rows = list(merged)
    if rows and (pvalue, fdr, min_fold) != (None, None, None):
        rows = _significant(rows, pvalue, fdr, min_fold, named, samples is not None)
    rows = [tad for tad in rows if smallest <= tad.end - tad.start <= largest and (not levels or tad.level in levels)]
    for paths, inside in ((as_list(keep), True), (as_list(avoid), False)):
        if paths:
            hits = overlaps_any(rows, read_regions(paths, chroms))
            rows = [tad for tad, hit in zip(rows, hits, strict=True) if hit == inside]
    log.log(logging.INFO if rows else logging.WARNING, "kept %d of %d TADs", len(rows), len(merged))
    return TadSet(arrange(rows, known), extra_columns=merged.extra_columns, report=merged.report)


def _test(tads: TadSet, samples: Samples, parameters: Parameters, named: str, jobs: int) -> TadSet:
    given = group_given(tads, samples, named)
    spans = {chrom: (0, grid.bins) for chrom, grid in samples.first.grids.items() if chrom in given}
    if foreign := [chrom for chrom in given if chrom not in spans]:
        log.warning("%s: TADs on %s are not tested, as the matrix lacks them", named, listing(foreign))
    study = Study(samples, parameters, label_files([matrix.path for matrix in samples.matrices], blanks=False))
    tested = run_genome(study, spans, find_obstacles(samples, spans), given=given, processes=jobs)
    return TadSet(
        [*tested, *(tad for chrom in foreign for tad in given[chrom])],
        extra_columns=[*tested.extra_columns, *kept_columns(tads)],
        report=tested.report,
    )


def _significant(
    rows: list[Tad], pvalue: float | None, fdr: float | None, min_fold: float | None, named: str, with_matrix: bool
) -> list[Tad]:
    tested = [tad for tad in rows if (tad.pvalue, tad.fold) != (None, None)]
    places = listing(dict.fromkeys(tad.chrom for tad in rows if (tad.pvalue, tad.fold) == (None, None)))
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
