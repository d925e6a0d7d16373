"""Calling TADs: in one sample, jointly in several, or inside given domains."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from lpopt_cli.api.arguments import Paths, as_list, check_standard_input
from lpopt_cli.chromosomes import Names
from lpopt_cli.errors import listing, require
from lpopt_cli.formats.sniff import PathLike
from lpopt_cli.formats.tad_reader import TadSource, read_tads, source_name
from lpopt_cli.labels import label_files
from lpopt_cli.model.problem import Span
from lpopt_cli.parameters import MethodOptions, choose_parameters
from lpopt_cli.run.chromosome import Study
from lpopt_cli.run.genome import check_jobs, find_obstacles, group_given, run_genome
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.sites import load_sites
from lpopt_cli.tads import Tad, TadSet, arrange
from lpopt_cli.units import Length

if TYPE_CHECKING:
    from typing_extensions import Unpack

log = logging.getLogger("lpopt")


class CallOptions(MethodOptions, total=False):
    """The keywords of `call`, `call_joint` and `nested`. Each is the command's option of the same name."""

    resolution: Length | None
    chrom: str | Sequence[str] | None
    region: str | None
    balance: str
    min_signal: float | None
    top_peaks: int | None
    preset: str
    jobs: int


def call(matrix: PathLike, *, ctcf: Paths | None = None, **options: Unpack[CallOptions]) -> TadSet:
    """Call nested TADs in one matrix. Several peak files are pooled."""
    return _run([matrix], [as_list(ctcf)] if as_list(ctcf) else [], None, (), options)


def call_joint(
    matrices: Sequence[PathLike],
    *,
    ctcf: PathLike | Sequence[Paths] | None = None,
    labels: Sequence[str] = (),
    **options: Unpack[CallOptions],
) -> TadSet:
    """Call the TADs that two or more samples share.

    `ctcf` is one file for all, or a list with an entry for each matrix; an entry that is a list is pooled.
    """
    require(len(as_list(matrices)) >= 2, "a joint call needs two or more matrices; for one, use call")
    return _run(as_list(matrices), [as_list(pool) for pool in as_list(ctcf)], None, labels, options)


def nested(
    matrices: Paths,
    *,
    tads: TadSource,
    ctcf: PathLike | Sequence[Paths] | None = None,
    labels: Sequence[str] = (),
    **options: Unpack[CallOptions],
) -> TadSet:
    """Call sub-TADs inside given domains, and return both. `levels` is the total depth.

    `ctcf` is as in `call` for one matrix, and as in `call_joint` for several.
    """
    pools = [as_list(pool) for pool in as_list(ctcf)]
    if len(as_list(matrices)) == 1 and pools:
        pools = [[path for pool in pools for path in pool]]
    return _run(as_list(matrices), pools, tads, labels, options)


def _run(
    matrices: list[PathLike],
    pools: list[list[PathLike]],
    parents: TadSource | None,
    labels: Sequence[str],
    options: CallOptions,
) -> TadSet:
    resolution, chroms, region = (
        options.pop("resolution", None),
        options.pop("chrom", None),
        options.pop("region", None),
    )
    min_signal, top_peaks = options.pop("min_signal", None), options.pop("top_peaks", None)
    balance, preset, jobs = (options.pop("balance", "auto"), options.pop("preset", "default"), options.pop("jobs", 1))
    require(bool(pools) or not options.get("require_ctcf"), "--require-ctcf needs --ctcf")
    parameters = choose_parameters(preset, options)
    check_jobs(jobs)
    require(
        len(pools) in (0, 1, len(matrices)),
        f"--ctcf is given {len(pools)} times for {len(matrices)} matrices; give it once for all, or once for each",
    )
    check_standard_input([parents, *(path for pool in pools for path in pool)])
    labels = label_files(matrices, labels, blanks=False)

    samples = Samples(matrices, resolution, balance)
    parameters.overlap_bins(samples.resolution)  # refuses a bad window or overlap before any work
    spans = samples.choose(as_list(chroms), region)
    given = None
    if parents is not None:
        given = _choose_parents(parents, samples, spans, whole=region is None)
        spans = {chrom: (0, samples.grid(chrom).bins) for chrom in given}
    skipped = find_obstacles(samples, spans)
    sites = load_sites(pools, samples, [chrom for chrom in spans if chrom not in skipped], min_signal, top_peaks)
    if sites is None:
        log.info("no --ctcf: every valid bin is a candidate boundary")

    study = Study(samples, parameters, labels, with_ctcf=sites is not None)
    tads = run_genome(study, spans, skipped, sites=sites, given=given, processes=jobs)
    tads.report["parameters"] |= {"preset": preset, "balance": balance, "region": region}
    tads.report["parameters"] |= {"min_signal": min_signal, "top_peaks": top_peaks}
    tads.report["inputs"] = {
        "matrices": [os.fspath(matrix) for matrix in matrices],
        "ctcf": [[os.fspath(path) for path in pool] for pool in pools],
        "tads": None if parents is None else source_name(parents),
    }
    if tads:
        log.info("%d TADs on %s", len(tads), listing(dict.fromkeys(tad.chrom for tad in tads)))
    else:
        log.warning("no TADs were found; --report shows what was skipped and how many candidates failed the test")
    return tads


def _choose_parents(source: TadSource, samples: Samples, spans: dict[str, Span], whole: bool) -> dict[str, list[Tad]]:
    """The given TADs that lie inside the spans, in the matrix's order."""
    groups = group_given(read_tads([source], Names(samples.first.grids)), samples, source_name(source))
    if foreign := [chrom for chrom in groups if chrom not in samples.first.grids]:
        log.warning("%s: TADs on %s are left out, as the matrix lacks them", source_name(source), listing(foreign))
    chosen = {}
    for chrom, span in spans.items():
        start, end = map(samples.grid(chrom).position, span)
        if inside := [tad for tad in groups.get(chrom, ()) if whole or (start <= tad.start and tad.end <= end)]:
            chosen[chrom] = arrange(inside)
    return chosen
