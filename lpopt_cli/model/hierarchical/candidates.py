"""The candidates of a chromosome, of all levels and at every scale, each with its log odds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.model.hierarchical.blocks import BlockModel
from lpopt_cli.model.hierarchical.chunk import LEAST_GRID_ODDS, RADIUS, Chunk, contrasts, long_intervals
from lpopt_cli.model.parameters import HierarchicalMethod
from lpopt_cli.model.problem import FINER_WINDOW, Problem, Span, scales
from lpopt_cli.model.scores.insulation import insulation


class Candidate(NamedTuple):
    odds: float  # on a log scale
    real_ends: tuple[bool, bool]  # whether its start and its stop insulate by themselves


Candidates = dict[Span, Candidate]

CHUNK_BINS = 4096
_FEWEST_MERGED_BINS = 6  # a domain of fewer merged bins is left to the next finer scale


def find_candidates(problem: Problem, method: HierarchicalMethod, region: Span) -> Candidates:
    found: Candidates = {}
    bin_scales = scales(problem.window)
    strengths = None
    for factor, window in bin_scales:
        # A finer scale looks for domains that are as much shorter as its window is.
        typical = method.typical / problem.resolution * window / (bin_scales[0].window * bin_scales[0].factor)
        span = region[0] // factor, -(-region[1] // factor)
        for (start, stop), candidate in _search(_rescale(problem, factor, window), method, typical, span):
            if factor > 1 and stop - start < _FEWEST_MERGED_BINS:
                continue
            if factor > 1:
                if strengths is None:
                    strengths = np.mean([insulation(sample, FINER_WINDOW // 2) for sample in problem.samples], axis=0)
                start = _best_insulating_edge(start * factor, factor, strengths, problem.ends, region, 0)
                stop = _best_insulating_edge(stop * factor, factor, strengths, problem.ends, region, 1)
            if start >= 0 and start < stop <= min(problem.next_gap[start], start + problem.window):
                found[start, stop] = max(candidate, found.get((start, stop), candidate))
    return found


def _rescale(problem: Problem, factor: int, window: int) -> Problem:
    step = max(problem.step * window // problem.window, 1)
    if factor == 1:
        return problem if window == problem.window else replace(problem, window=window, step=step)
    samples = [sample.coarsened(factor, window) for sample in problem.samples]
    sites = None if problem.sites is None else np.maximum.reduceat(problem.sites, np.arange(0, problem.bins, factor))
    return Problem(samples, sites, problem.resolution * factor, problem.parameters, window, step)


def _best_insulating_edge(edge: int, factor: int, strengths: Floats, ends: Flags, region: Span, is_stop: int) -> int:
    """The best insulating edge within a merged bin of `edge`, among those that a domain may end on; else -1."""
    edges = np.arange(max(edge - factor + 1, region[0] + is_stop), min(edge + factor, region[1] + is_stop))
    edges = edges[ends[edges - is_stop]]
    if not len(edges):
        return -1
    nearby = strengths[edges]
    return int(edges[np.abs(edges - edge).argmin() if np.isnan(nearby).any() else nearby.argmax()])


def _search(
    problem: Problem, method: HierarchicalMethod, typical: float, region: Span
) -> Iterator[tuple[Span, Candidate]]:
    """Take a stretch at a time, with margins wide enough that its edges change nothing."""
    resume = region[0]  # where the last block ended
    for start in range(region[0], region[1], CHUNK_BINS):
        stop = min(start + CHUNK_BINS, region[1])
        if problem.valid[start:stop].any():
            found, resume = _search_stretch(problem, method, typical, region, (start, stop), max(resume, start))
            yield from found.items()


def _search_stretch(
    problem: Problem, method: HierarchicalMethod, typical: float, region: Span, stretch: Span, resume: int
) -> tuple[Candidates, int]:
    """The candidates that start in a stretch, and where its last block ends. Its blocks start from `resume` on."""
    start, stop = stretch
    window = problem.window
    margin = window // 2 + max(problem.step, window // 4)
    chunk = Chunk(problem, (max(start - margin, 0), min(stop + window + margin, problem.bins)), region)
    first = chunk.first
    blocks = BlockModel(chunk, method.shortest)
    level = []
    if resume < stop and method.block_levels:
        level = blocks.outer(resume - first, min(stop + window, region[1]) - first)
        level = [span for span in level if span[0] < stop - first]
        resume = first + level[-1][1] if level else stop
    fitted = set(level)
    for depth in range(2, method.block_levels + 1):
        level = [child for parent in level for child in blocks.inner(*parent, depth)]
        fitted.update(level)
    odds = contrasts(chunk, method, typical)
    found = {}
    for a, b in sorted(fitted.union(odds.local_maxima(first, start - first, stop - first, LEAST_GRID_ODDS, RADIUS))):
        if (log_odds := odds.at(a, b) + method.score.block * ((a, b) in fitted)) > 0:
            found[first + a, first + b] = Candidate(log_odds, odds.real_ends(a, b))
    for (a, b), log_odds in long_intervals(chunk, odds, method).items():
        if start <= first + a < stop:
            earlier = found.get((first + a, first + b))
            found[first + a, first + b] = Candidate(log_odds + (earlier.odds if earlier else 0), (True, True))
    return found, resume
