"""The method as the paper has it: fit a window, merge the windows' calls, test, and fit again inside what passed.

Its calls never change.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model.band import pair_counts, quantile_of, second_bin_values
from lpopt_cli.model.domains import Domain, DomainTester, group_nearby
from lpopt_cli.model.parameters import Solver
from lpopt_cli.model.problem import Contacts, Problem, Span
from lpopt_cli.model.scores._band_sums import triangle_sums, valid_pixels
from lpopt_cli.model.scores.statistics import log_likelihood_term
from lpopt_cli.model.solvers._longest_path import follow_tree, longest_path_tree
from lpopt_cli.model.solvers.longest_path import Arcs
from lpopt_cli.model.solvers.selection import select

MERGE_JACCARD = 0.8


@dataclass
class WindowCall:
    """A window's domain. It is cut on a side where it ends on the window's outermost site."""

    start: int
    stop: int
    cut_left: bool = False
    cut_right: bool = False


def merge_calls(earlier: list[WindowCall], later: list[WindowCall]) -> list[WindowCall]:
    """Resolve the overlaps between the calls so far and the next window's. Both lists are sorted."""
    kept: list[WindowCall] = []
    lefts = earlier[::-1]
    rights = later[::-1]
    while lefts and rights:
        left = lefts[-1]
        right = rights[-1]
        if left.stop <= right.start:
            kept.append(lefts.pop())
        elif right.stop <= left.start:
            kept.append(rights.pop())
        else:
            floor = kept[-1].stop if kept else 0
            _resolve(lefts, rights, floor)
    return kept + lefts[::-1] + rights[::-1]


def _resolve(lefts: list[WindowCall], rights: list[WindowCall], floor: int) -> None:
    """Take an overlapping call off each stack, and put back what survives."""
    left = lefts.pop()
    right = rights.pop()
    if left.cut_right and not lefts:
        left.stop = max(left.stop, right.stop)
    if right.cut_left:
        right.start = max(min(right.start, left.start), floor)
    start = max(left.start, right.start)
    stop = min(left.stop, right.stop)
    union = max(left.stop, right.stop) - min(left.start, right.start)
    if (start, stop) == (right.start, right.stop):
        rights.append(WindowCall(start, stop, cut_right=right.cut_right))
    elif (start, stop) == (left.start, left.stop):
        lefts.append(WindowCall(start, stop, cut_right=right.cut_right and stop == right.stop))
    elif (stop - start) / union > MERGE_JACCARD:
        rights.append(WindowCall(start, stop))


BETA_MARGIN = 1e-6  # keeps log(beta) and log(1 - beta) finite
BETA_TOLERANCE = 1e-5
MAX_ROUNDS = 50


def bernoulli_gain(edges: Floats, pairs: Floats, beta: Floats) -> Floats:
    """pairs x KL(alpha || beta), where alpha = edges / pairs. Depleted intervals gain too."""
    beta = np.clip(beta, BETA_MARGIN, 1 - BETA_MARGIN)
    gain: Floats = log_likelihood_term(edges, pairs * beta) + log_likelihood_term(pairs - edges, pairs * (1 - beta))
    return gain


def _network(sample: Contacts, block: Span, quantile: float) -> tuple[Floats, Floats]:
    """For every interval of a block, its edges and its pairs of valid bins, which are at least 1."""
    size = block[1] - block[0]
    valid = sample.valid[slice(*block)]
    band = sample.band(*block, size)
    threshold = quantile_of(valid_pixels(band, valid.view(np.uint8), np.ones(size, np.float32), 0, size), quantile)
    return triangle_sums((band > threshold).astype(float), np.ones(size)), np.maximum(pair_counts(valid, size), 1)


class _Fit:
    """A window or a parent, which has its own threshold and beta in each sample."""

    def __init__(self, problem: Problem, block: Span, level: int) -> None:
        self._parameters = problem.parameters
        self._start = block[0]
        size = block[1] - block[0]
        ends = problem.ends[slice(*block)]
        self._allowed = second_bin_values(ends, size) & ends
        self._allowed[0] = False
        networks = np.array(
            [_network(sample, block, self._parameters.quantile_at(level)) for sample in problem.samples]
        )
        self._edges, self._pairs = networks.transpose(1, 0, 2, 3)
        self._candidates = self._edges[:, self._allowed], self._pairs[:, self._allowed]
        self._betas = self._edges[:, -1, 0] / self._pairs[:, -1, 0]
        self._scores = np.zeros((size, size))
        self._before = 0.0
        self.moving = True

    def _choose(self, solver: Solver) -> Arcs:
        return select(self._scores, self._parameters.max_tads, solver, self._before)

    def alternate(self, before: float) -> float:
        """Choose domains and estimate beta again. Returns `before` plus their gain."""
        betas = self._betas
        self._before = before if self._parameters.max_tads is None else 0
        self._scores[self._allowed] = bernoulli_gain(*self._candidates, betas[:, None]).sum(axis=0) / len(betas)
        chosen = self._choose("dp")
        cells = slice(None), chosen.heads - chosen.tails - 1, chosen.tails
        edges, pairs = (values[:, -1, 0] - values[cells].sum(axis=1) for values in (self._edges, self._pairs))
        self._betas = np.where(pairs > 0, edges / np.maximum(pairs, 1), betas)
        self.moving = bool(np.abs(self._betas - betas).max() > BETA_TOLERANCE)
        for start, stop in follow_tree(longest_path_tree(self._scores, before)):
            before += self._scores[stop - start - 1, start]
        return before

    def domains(self) -> list[Span]:
        """Only the last round's optimum is reported, so only it goes to the user's solver."""
        chosen = self._choose(self._parameters.solver if self._scores.any() else "dp")
        return list(zip((chosen.tails + self._start).tolist(), (chosen.heads + self._start).tolist(), strict=True))


def _chains(blocks: Sequence[Span]) -> Iterator[list[Span]]:
    """The blocks whose gains are added up in one running total, in order.

    Two sets of domains can gain exactly alike, and then the rounding of that total picks one. This preset's calls
    never change, so neither may these chains.
    """
    chain: list[Span] = []
    longest = width = 0
    for start, stop in sorted(blocks, key=lambda block: block[0] - block[1]):
        size = stop - start
        if chain and (longest * (width + size) > 1_000_000 or (longest > 48 and 3 * size < longest)):
            yield chain
            chain = []
            longest = 0
            width = 0
        chain.append((start, stop))
        longest = max(longest, size)
        width = width + size
    yield chain


def fit_blocks(problem: Problem, blocks: Sequence[Span], level: int) -> list[list[Span]]:
    """The most likely domains in each block."""
    found: dict[Span, list[Span]] = {}
    for chain in _chains(blocks):
        fits = [_Fit(problem, block, level) for block in chain]
        for _ in range(MAX_ROUNDS):
            total = 0.0
            for fit in fits:
                total = fit.alternate(total) if fit.moving else total
        found |= {block: fit.domains() for block, fit in zip(chain, fits, strict=True)}
    return [found[block] for block in blocks]


_CHUNK_BINS = 4096  # fitted together


def find_domains(problem: Problem, region: Span) -> list[Domain]:
    """Every tested candidate of every level, each marked as passed or not."""
    start, end = region
    firsts = range(start, max(end - problem.window + problem.step, start + 1), problem.step)
    together = max(_CHUNK_BINS // problem.window, 1)
    calls: list[WindowCall] = []
    candidates: list[Domain] = []
    for index in range(0, len(firsts), together):
        windows = [(first, min(first + problem.window, end)) for first in firsts[index : index + together]]
        windows = [window for window in windows if problem.ends[slice(*window)].any()]
        for window, spans in zip(windows, fit_blocks(problem, windows, 1), strict=True):
            sites = window[0] + np.flatnonzero(problem.ends[slice(*window)])
            calls = merge_calls(calls, [WindowCall(a, b, a == sites[0], b - 1 == sites[-1]) for a, b in spans])
        horizon = firsts[index + together] if index + together < len(firsts) else end
        if outer := [Domain(call.start, call.stop) for call in calls if call.stop <= horizon]:
            tester = DomainTester(problem, outer)
            tester.apply_thresholds(outer)
            candidates += outer + _test_levels(problem, tester, outer)
        calls = [call for call in calls if call.stop > horizon]
    return candidates


def find_nested(problem: Problem, parents: Sequence[Domain]) -> list[Domain]:
    """Every tested candidate inside the given domains, down to the deepest level."""
    return [
        child for group in group_nearby(parents) for child in _test_levels(problem, DomainTester(problem, group), group)
    ]


def _test_levels(problem: Problem, tester: DomainTester, domains: Sequence[Domain]) -> list[Domain]:
    found: list[Domain] = []
    for level in range(2, problem.parameters.levels + 1):
        parents = [d for d in (*domains, *found) if d.level == level - 1 and d.passed and d.stop - d.start > 2]
        fits = zip(parents, fit_blocks(problem, [parent.span for parent in parents], level), strict=True)
        children = [Domain(*span, level, parent) for parent, spans in fits for span in spans if span != parent.span]
        tester.apply_thresholds(children)
        found += children
    return found
