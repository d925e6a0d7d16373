"""Check each junction against the map, and call the TADs across those that it supports."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpopt_cli.api.call_sv.junctions import (
    REACH,
    Derivative,
    Side,
    blank_bins,
    read_corners,
    sampled_decay,
    sides_of,
    snapped,
)
from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.intervals.columns import JUNCTION_TAD_COLUMNS
from lpopt_cli.intervals.pairs import JUNCTION_TADS_TITLE
from lpopt_cli.intervals.vcf import Junction
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.model.call import find_domains
from lpopt_cli.model.confidence import confidence, is_long
from lpopt_cli.model.domains import Domain
from lpopt_cli.model.hierarchical.nesting import end_tolerance
from lpopt_cli.model.junctions import CORNER, derivative_fraction, derivative_map
from lpopt_cli.model.parameters import HierarchicalMethod, Parameters
from lpopt_cli.model.problem import Problem
from lpopt_cli.model.scores.insulation import insulation, strength_window
from lpopt_cli.model.scores.statistics import benjamini_hochberg
from lpopt_cli.normalization.band import dense_contacts
from lpopt_cli.run.ctcf_sites import CtcfSites

log = logging.getLogger("lpopt")

_NEAREST_ENDS = 2 * (CORNER + 1)  # bins
_FEWEST_BINS = 2  # of a TAD, on each side
# With weights fitted afresh on a few megabases, a drop outside a long interval is less sure than in a whole map.
_STITCHED_OUTWARD_COST = 0.5  # log odds; without it, 23% of the TADs across planted inversions are false
_FAINT_ODDS = 0.7  # on a log scale, so two to one
_MOST_WARNINGS = 200


class Supported(NamedTuple):
    junction: Junction
    sides: list[Side]
    fraction: float


@dataclass(frozen=True)
class VariantTask:
    matrix: Matrix
    control: Matrix | None
    parameters: Parameters
    fraction: float | None
    sites: Mapping[str, CtcfSites] | None

    def _reason_to_leave_out(self, junction: Junction) -> str | None:
        for matrix in filter(None, (self.matrix, self.control)):
            for end in (junction.first, junction.second):
                if (chrom := matrix.names.find(end.chrom)) is None:
                    return f"is on {end.chrom}, which {matrix.path} lacks"
                if not matrix.grids[chrom].start <= end.position <= matrix.grids[chrom].end:
                    return f"lies outside {chrom} of {matrix.path}; check the assembly"
        first, second = (side.end for side in sides_of(junction, self.matrix))
        if first.chrom == second.chrom:
            if abs(second.position - first.position) < _NEAREST_ENDS * self.matrix.resolution:
                return f"joins ends fewer than {_NEAREST_ENDS} bins apart; try a smaller bin size"
            if first.strand + second.strand == "-+" and second.position - first.position < 2 * REACH:
                return "is a tandem duplication, whose copies the map cannot tell apart"
        return None

    def check(self, junction: Junction) -> Supported | str:
        """The junction where the map has it, or else why it is left out."""
        if reason := self._reason_to_leave_out(junction):
            return reason
        given = sides_of(junction, self.matrix)
        corners = read_corners(self.matrix, given)
        if not all(within.any() for within in corners.within):
            return "has an end where the map has no reads"
        sides, shifts = snapped(given, corners)
        control = None if self.control is None else read_corners(self.control, given)
        if (fraction := derivative_fraction(corners, shifts, blank_bins(sides), control)) is None:
            return "is not supported by the map; check the sample, the assembly and the strands (a deletion is + -)"
        return Supported(junction, sides, self.fraction or fraction)

    @cached_property
    def _map_decay(self) -> Floats | None:
        """A few megabases may lie in one compartment, so TADs are set against the whole map's decay, as in `call`."""
        return sampled_decay(self.matrix, self.parameters.window_bins(self.matrix.resolution))

    def _sites(self, derivative: Derivative) -> Floats | None:
        """None if either side's chromosome has no peaks."""
        if self.sites is None or any(side.end.chrom not in self.sites for side in derivative.sides):
            return None
        ranks = [self.sites[side.end.chrom].bins.take(bins, mode="clip") for side, bins in derivative.side_bins()]
        return np.concatenate(ranks)

    def call(self, found: Supported, every_side: Sequence[Side]) -> list[dict[str, Cell]]:
        """A record for each TAD that spans the junction."""
        size = self.matrix.resolution
        sides = found.sides
        derivative = Derivative(sides, [side.room(every_side, REACH) for side in sides])
        if min(derivative.lengths) <= _FEWEST_BINS:
            return []
        control = None if self.control is None else derivative.stitch(self.control)
        reads, weights = derivative_map(derivative.stitch(self.matrix), found.fraction, control)
        window = self.parameters.window_bins(size)
        step = window - self.parameters.overlap_bins(size)
        contacts = dense_contacts(reads, weights, window)
        contacts.expected_contacts = contacts.expected_contacts.with_shape(self._map_decay)
        problem = Problem([contacts], self._sites(derivative), size, _for_stitched_maps(self.parameters), window, step)
        records = []
        for domain, extents in _spanning(problem, derivative):
            record: dict[str, Cell] = {"variant": found.junction.name, "fraction": round(found.fraction, 3)}
            for k, (side, extent) in enumerate(zip(sides, extents, strict=True), 1):
                start, end = sorted((side.end.position, side.position(extent)))
                record |= {
                    f"chrom{k}": side.end.chrom,
                    f"start{k}": start,
                    f"end{k}": end,
                    f"strand{k}": side.end.strand,
                }
            record |= {"score": round(1000 * (1 - 1 / domain.folds[0])), "fold": domain.folds[0]}
            records.append(record | {"pvalue": domain.pvalues[0], "confidence": confidence(problem, domain)})
        return records


def _for_stitched_maps(parameters: Parameters) -> Parameters:
    method = parameters.method
    if not isinstance(method, HierarchicalMethod):
        return parameters
    score = replace(method.score, outward_base=method.score.outward_base - _STITCHED_OUTWARD_COST)
    return replace(parameters, method=replace(method, score=score))


def _spanning(problem: Problem, derivative: Derivative) -> list[tuple[Domain, tuple[int, int]]]:
    """The domains that have a known end on each side of the junction, with their bins on each."""
    found = []
    for domain in sorted(find_domains(problem, (0, problem.bins)), key=lambda domain: (domain.start, -domain.stop)):
        extents = derivative.lengths[0] - domain.start, domain.stop - derivative.lengths[0] - derivative.blanks
        if domain.passed and all(_FEWEST_BINS <= a < b for a, b in zip(extents, derivative.lengths, strict=True)):
            found.append((domain, extents))
    strengths = insulation(problem.samples[0], strength_window(problem.window))
    return [pair for pair in found if not _holds_intact_boundary(problem, pair[0], [d for d, _ in found], strengths)]


def _holds_intact_boundary(problem: Problem, outer: Domain, spanning: Sequence[Domain], strengths: Floats) -> bool:
    """Whether a long and faint domain only gathers the TAD across the junction with a neighbour, which is no fusion.

    It does if that TAD ends inside it, at a boundary that insulates better than either of its own.
    """
    margin = end_tolerance(outer.stop - outer.start)
    inner = [end for domain in spanning for end in domain.span if outer.start + margin < end < outer.stop - margin]
    marginal = is_long(problem, outer) and outer.odds < _FAINT_ODDS
    return marginal and bool((strengths[inner] > np.fmax.reduce(strengths[list(outer.span)])).any())


def call_junctions(task: VariantTask, junctions: Sequence[Junction]) -> Table:
    checked = [task.check(junction) for junction in junctions]
    left_out = [
        (junction, reason) for junction, reason in zip(junctions, checked, strict=True) if isinstance(reason, str)
    ]
    for number, (junction, reason) in enumerate(left_out):
        log.log(logging.WARNING if number < _MOST_WARNINGS else logging.DEBUG, "the junction %s %s", junction, reason)
    if len(left_out) > _MOST_WARNINGS:
        log.warning("%d more junctions are left out; -v names them", len(left_out) - _MOST_WARNINGS)
    supported = [found for found in checked if isinstance(found, Supported)]
    every_side = [side for found in supported for side in found.sides]
    records = list[dict[str, Cell]]()
    for found in supported:
        of_junction = task.call(found, every_side)
        log.info("%s: a fraction of %.2f, and %d TADs across it", found.junction, found.fraction, len(of_junction))
        records += of_junction
    numbers = Counter[Cell]()
    for record, qvalue in zip(
        records, benjamini_hochberg([float(r["pvalue"] or 0) for r in records]).tolist(), strict=True
    ):
        numbers[record["variant"]] += 1
        record |= {"name": f"{record['variant']}.{numbers[record['variant']]}", "qvalue": qvalue}
    log.info("%d TADs across %d supported junctions, of %d", len(records), len(supported), len(junctions))
    return Table(JUNCTION_TADS_TITLE, JUNCTION_TAD_COLUMNS, [[r[c] for c in JUNCTION_TAD_COLUMNS] for r in records])
