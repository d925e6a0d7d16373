"""The fit of one block: choose domains for a fixed background, estimate the background, and repeat."""

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.model._sums import triangle_sums, valid_pixels
from lpopt_cli.model.band import far_ends, pair_counts, quantile_of
from lpopt_cli.model.parameters import Solver
from lpopt_cli.model.path import Arcs
from lpopt_cli.model.problem import Contacts, Problem, Span
from lpopt_cli.model.selection import select

BETA_MARGIN = 1e-6  # keeps log(beta) and log(1 - beta) finite
BETA_TOLERANCE = 1e-5
MAX_ROUNDS = 50


def bernoulli_gain(edges: Floats, pairs: Floats, beta: Floats) -> Floats:
    """pairs x KL(alpha || beta), where alpha = edges / pairs. Depleted intervals gain too."""
    beta = np.clip(beta, BETA_MARGIN, 1 - BETA_MARGIN)
    gain: Floats = _log_ratio(edges, pairs * beta) + _log_ratio(pairs - edges, pairs * (1 - beta))
    return gain


def _log_ratio(observed: Floats, expected: Floats) -> Floats:
    ratio: Floats = np.divide(observed, expected, out=np.ones_like(observed), where=(observed > 0) & (expected > 0))
    return observed * np.log(ratio, out=ratio)


def _network(sample: Contacts, block: Span, quantile: float) -> tuple[Floats, Floats]:
    """For every interval of a block, its edges and its pairs of valid bins, which are at least 1."""
    size, valid = block[1] - block[0], sample.valid[slice(*block)]
    band = sample.band(*block, size)
    threshold = quantile_of(valid_pixels(band, valid.view(np.uint8), np.ones(size, np.float32), 0, size), quantile)
    return triangle_sums((band > threshold).astype(float), np.ones(size)), np.maximum(pair_counts(valid, size), 1)


def fit_block(problem: Problem, block: Span, level: int) -> list[Span]:
    """The most likely domains in a window or a parent, which has its own threshold and beta in each sample."""
    parameters, size, ends = problem.parameters, block[1] - block[0], problem.ends[slice(*block)]
    allowed = far_ends(ends, size) & ends
    allowed[0] = False
    if not allowed.any():
        return []
    networks = np.array([_network(sample, block, parameters.quantile_at(level)) for sample in problem.samples])
    edges, pairs = networks.transpose(1, 0, 2, 3)
    candidates = edges[:, allowed], pairs[:, allowed]
    scores = np.zeros((size, size))

    def choose(solver: Solver) -> Arcs:
        return select(scores, parameters.max_tads, solver)

    betas = edges[:, -1, 0] / pairs[:, -1, 0]
    for _ in range(MAX_ROUNDS):
        scores[allowed] = bernoulli_gain(*candidates, betas[:, None]).sum(axis=0) / len(betas)
        chosen = choose("dp")
        cells = slice(None), chosen.heads - chosen.tails - 1, chosen.tails
        edges_left, pairs_left = (values[:, -1, 0] - values[cells].sum(axis=1) for values in (edges, pairs))
        before, betas = betas, np.where(pairs_left > 0, edges_left / np.maximum(pairs_left, 1), betas)
        if np.abs(betas - before).max() <= BETA_TOLERANCE:
            break
    if parameters.solver == "highs":  # only the last round's optimum is reported, so only it needs a proof
        chosen = choose("highs")
    return list(zip((chosen.tails + block[0]).tolist(), (chosen.heads + block[0]).tolist(), strict=True))
