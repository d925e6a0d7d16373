"""The insulation scores of a matrix, a chromosome at a time, and their boundaries."""

import contextlib
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lpopt_cli.base.arrays import Flags, Floats
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.model.problem import Span
from lpopt_cli.model.scores import diamond
from lpopt_cli.normalization.balancing import IGNORED_DIAGONALS
from lpopt_cli.normalization.normalize import normalize
from lpopt_cli.normalization.policy import COOLER_POLICY, NormalizationOptions
from lpopt_cli.normalization.stored_weights import stored_weight_name, usable_bins
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.workers import map_unordered

log = logging.getLogger("lpopt")


class Scores(NamedTuple):
    """The arrays of two dimensions have a row for each window, and a column for each bin of the span."""

    valid: Flags
    log2_scores: Floats
    valid_pixels: Floats
    messages: Sequence[tuple[int, str]] = ()


class Insulation(NamedTuple):
    scores: Scores
    strengths: Floats
    is_boundary: Flags


@dataclass(frozen=True)
class InsulationTask:
    samples: Samples
    windows: Sequence[int]  # in bins
    ignored_diagonals: int | None

    def run(self, job: tuple[str, Span]) -> Scores:
        (chrom, span), matrix, balance = job, self.samples.first, self.samples.matrix_options.balance
        bins, excluded, name = span[1] - span[0], self.samples.excluded(chrom), stored_weight_name(matrix, balance)
        stored = None if name is None else matrix.stored_weights(name, chrom)
        # cooler stores no weight for a chromosome that its filters leave nothing of.
        filtered = name == "weight" and stored is not None and not usable_bins(stored).any()
        if balance != "none" and (filtered or not matrix.may_have_contacts(chrom)):
            return Scores(
                np.zeros(bins, bool), np.full((len(self.windows), bins), np.nan), np.zeros((len(self.windows), bins))
            )
        options = NormalizationOptions(2 * max(self.windows), balance, COOLER_POLICY, excluded=excluded)
        sample = normalize(matrix, chrom, options)
        weights = np.zeros(len(sample.allowed))
        weights[slice(*span)] = (sample.allowed if balance == "none" else sample.weights.values)[slice(*span)]
        choices = (self.ignored_diagonals, stored and stored.ignored_diagonals, IGNORED_DIAGONALS)
        nearest = next(choice for choice in choices if isinstance(choice, int))
        steps, valid = np.zeros((len(self.windows), 2, len(weights) + 1)), weights[slice(*span)] > 0
        for block in sample.values.store.between(*span):
            for window, window_steps in zip(self.windows, steps, strict=True):
                block.add_to_diamonds(weights, window, nearest, window_steps)
        sums, contacts = steps.cumsum(axis=2)[:, :, slice(*span)].transpose(1, 0, 2)
        pixels = np.array([diamond.valid_pixels(valid, window, nearest) for window in self.windows])
        scores = np.array(list(map(diamond.log2_scores, sums * (contacts > 0), pixels)))
        messages = [(logging.INFO, f"weights: {sample.weights.source}")]
        messages += [(logging.WARNING, warning) for warning in sample.weights.warnings]
        if (blank := sample.values.first_diagonal()) > max(nearest, 1):
            messages.append((logging.WARNING, f"the first {blank} diagonals are blank; give --ignore-diags {blank}"))
        return Scores(valid, scores, pixels, messages if sample.values.store else ())


def measure_insulation(
    task: InsulationTask, spans: Mapping[str, Span], threshold: Callable[[Floats], float], processes: int
) -> dict[str, Insulation]:
    """`threshold` gives the least strength of a boundary, from the strengths of all minima of one window."""
    task.samples.close()
    jobs = sorted(spans.items(), key=lambda job: job[1][0] - job[1][1])
    with contextlib.closing(task.samples), contextlib.closing(map_unordered(task.run, jobs, processes)) as finished:
        done = {chrom: scores for (chrom, _), scores in finished}
    scores, messages = {chrom: done[chrom] for chrom in spans}, dict[tuple[int, str], list[str]]()
    for chrom, found in scores.items():
        for message in found.messages:
            messages.setdefault(message, []).append(chrom)
    for (level, text), chroms in messages.items():
        log.log(level, "%s: %s [%s]", task.samples.first.path, text, abbreviate_list(chroms))
    fullest = np.max([found.valid_pixels.max(axis=1, initial=0) for found in scores.values()], axis=0)[:, None]
    strengths = {}
    for chrom, found in scores.items():
        usable = np.where(found.valid_pixels >= diamond.LEAST_VALID_SHARE * fullest, found.log2_scores, np.nan)
        strengths[chrom] = np.array(list(map(diamond.prominences, usable)))
    every = [row[~np.isnan(row)] for row in np.concatenate(list(strengths.values()), axis=1)]
    least = np.array([threshold(row) if len(row) else np.inf for row in every])[:, None]
    return {chrom: Insulation(scores[chrom], strengths[chrom], strengths[chrom] >= least) for chrom in spans}
