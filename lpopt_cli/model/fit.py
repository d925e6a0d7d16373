"""The fit of one level: choose domains for a fixed background, estimate the background, and repeat.

A block is a window or a parent domain. Blocks are independent, but blocks of like size are laid side by side
in one band and solved as one block-diagonal LP, because one small fit at a time is mostly overhead.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats, Ints
from lpopt_cli.model.band import far_ends, pair_counts, triangle_sums, valid_pairs
from lpopt_cli.model.edges import ThresholdTrack, block_threshold, flatten_decay, hard_edges, soft_edges
from lpopt_cli.model.likelihood import bernoulli_gain, corner_enrichment, gaussian_gain
from lpopt_cli.model.problem import Contacts, Problem, Span
from lpopt_cli.model.selection import select

BETA_TOLERANCE = 1e-5
MAX_ROUNDS = 50
_BATCH_CELLS = 1_000_000


class _Layout:
    """Blocks side by side. A position is a column of the shared band."""

    def __init__(self, problem: Problem, blocks: Sequence[Span], depth: int) -> None:
        self.blocks, self.depth = blocks, depth
        self.sizes = np.array([stop - start for start, stop in blocks])
        self.offsets = np.cumsum(self.sizes) - self.sizes
        self.bins = np.concatenate([np.arange(*block) for block in blocks])
        room = np.repeat([stop for _, stop in blocks], self.sizes) - self.bins
        distances = np.arange(depth, dtype=np.int32)[:, None]
        self.inside: Flags = distances < room.astype(np.int32)
        reach = np.minimum(room, problem.barriers[self.bins] - self.bins).astype(np.int32)
        ends = problem.end_weights[self.bins]
        self.prior: Floats = far_ends(ends, depth) * ends
        self.prior *= distances < reach
        self.prior[: problem.parameters.min_bins - 1] = 0


@dataclass
class _Network:
    """One sample's edges in a layout, summed over every candidate."""

    edges: Floats
    pairs: Floats  # at least 1, so that it can divide
    factor: Floats  # on the candidate's likelihood gain: its ends and its corner

    def gain(self, problem: Problem, beta: Floats) -> Floats:
        gain = bernoulli_gain if problem.parameters.edges == "hard" else gaussian_gain
        scores = gain(self.edges, self.pairs, beta.astype(self.edges.dtype))
        scores *= self.factor
        return scores

    def columns(self, kept: Flags, depth: int) -> "_Network":
        return _Network(*(values[:depth].compress(kept, axis=1) for values in vars(self).values()))


def _network(problem: Problem, sample: Contacts, layout: _Layout, threshold: float | Floats) -> _Network:
    """`threshold` is a quantile to take in each block, or the thresholds at every position."""
    parameters, depth = problem.parameters, layout.depth
    band = np.concatenate([sample.band(*block, depth) for block in layout.blocks], axis=1)
    band *= layout.inside
    valid = sample.valid[layout.bins]
    factor = layout.prior
    if parameters.corners:
        factor = corner_enrichment(band, valid_pairs(valid, depth), sample.profile, problem.resolution)
        np.sqrt(np.sqrt(factor, out=factor), out=factor)  # many times faster than a power
        factor *= layout.prior
    band = flatten_decay(band, sample, parameters)
    if not isinstance(threshold, np.ndarray):
        parts = [slice(first, first + size) for first, size in zip(layout.offsets, layout.sizes, strict=True)]
        levels = [block_threshold(band[:, part], valid[part], threshold)[0] for part in parts]
        threshold = np.repeat(np.array(levels, np.float32), layout.sizes)
    band = (hard_edges if parameters.edges == "hard" else soft_edges)(band, threshold)
    pairs = pair_counts(valid, depth, band.dtype.type)
    return _Network(triangle_sums(band), np.maximum(pairs, 1, out=pairs), factor)


def _choose(problem: Problem, gains: Iterator[Floats], offsets: Ints) -> tuple[Ints, Ints]:
    """Solve the LP for the samples' summed gains. Returns the chosen starts and stops, as positions."""
    most, solver = problem.parameters.max_tads, problem.parameters.solver
    total = next(gains)
    for gain in gains:
        total += gain
    if len(problem.samples) > 1:
        total /= len(problem.samples)
    if most is None:
        return select(total, None, solver)[:2]
    blocks = [block[: block.shape[1]] for block in np.split(total, offsets[1:], axis=1)]
    chosen = [np.add(select(block, most, solver)[:2], first) for block, first in zip(blocks, offsets, strict=True)]
    starts, stops = np.concatenate(chosen, axis=1)
    return starts, stops


def _alternate(problem: Problem, blocks: Sequence[Span], quantile: float) -> list[list[Span]]:
    """Alternate between the LP and each block's beta. A block leaves the batch once its beta is still."""
    layout = _Layout(problem, blocks, max(stop - start for start, stop in blocks))
    networks = [_network(problem, sample, layout, quantile) for sample in problem.samples]
    active, sizes, offsets = np.arange(len(blocks)), layout.sizes, layout.offsets
    edges = np.array([network.edges[sizes - 1, offsets] for network in networks], float)
    pairs = np.array([network.pairs[sizes - 1, offsets] for network in networks], float)
    betas = edges / pairs
    domains: list[list[Span]] = [[] for _ in blocks]
    for remaining in reversed(range(MAX_ROUNDS)):
        gains = (net.gain(problem, np.repeat(beta, sizes)) for net, beta in zip(networks, betas, strict=True))
        starts, stops = _choose(problem, gains, offsets)
        block = np.searchsorted(offsets, starts, side="right") - 1
        cells = stops - starts - 1, starts
        edges_left = edges - [np.bincount(block, net.edges[cells], len(active)) for net in networks]
        pairs_left = pairs - [np.bincount(block, net.pairs[cells], len(active)) for net in networks]
        updated = np.where(pairs_left > 0, edges_left / np.maximum(pairs_left, 1), betas)
        moving = (np.abs(updated - betas) > BETA_TOLERANCE).any(axis=0) & (remaining > 0)
        done = ~moving[block]
        for index, start, stop in np.column_stack([block, starts, stops])[done].tolist():
            shift = blocks[active[index]][0] - int(offsets[index])
            domains[active[index]].append((start + shift, stop + shift))
        if not moving.any():
            break
        if not moving.all():
            networks = [network.columns(np.repeat(moving, sizes), sizes[moving].max()) for network in networks]
        active, sizes = active[moving], sizes[moving]
        offsets = np.cumsum(sizes) - sizes
        edges, pairs, betas = edges[:, moving], pairs[:, moving], updated[:, moving]
    return domains


def _batches(blocks: Sequence[Span]) -> Iterator[list[int]]:
    """Indexes of blocks, grouped so that little of each group's band is padding."""
    sizes = [stop - start for start, stop in blocks]
    batch: list[int] = []
    width = 0
    for index in sorted(range(len(blocks)), key=lambda index: -sizes[index]):
        if batch:
            depth = sizes[batch[0]]
            if depth * (width + sizes[index]) > _BATCH_CELLS or (depth > 48 and sizes[index] * 3 < depth):
                yield batch
                batch, width = [], 0
        batch.append(index)
        width += sizes[index]
    if batch:
        yield batch


def fit_blocks(problem: Problem, blocks: Sequence[Span], level: int) -> list[list[Span]]:
    """The most likely domains in each block, which has its own threshold and background in each sample."""
    domains: list[list[Span]] = [[] for _ in blocks]
    for batch in _batches(blocks):
        found = _alternate(problem, [blocks[index] for index in batch], problem.parameters.quantile_at(level))
        for index, spans in zip(batch, found, strict=True):
            domains[index] = spans
    return domains


def fit_stretch(problem: Problem, stretch: Span, tracks: Sequence[ThresholdTrack]) -> list[Span]:
    """The most likely domains, each at most a window long, in a stretch of many windows.

    The background is the share of pixels above the quantile. It is the same in any stretch, so the scores are.
    """
    start, stop = stretch
    layout = _Layout(problem, [stretch], min(problem.window, stop - start))
    beta = np.array(1 - problem.parameters.quantile_at(1))
    gains = (
        _network(problem, sample, layout, track.between(start, stop)).gain(problem, beta)
        for sample, track in zip(problem.samples, tracks, strict=True)
    )
    starts, stops = _choose(problem, gains, layout.offsets)
    return list(zip((starts + start).tolist(), (stops + start).tolist(), strict=True))
