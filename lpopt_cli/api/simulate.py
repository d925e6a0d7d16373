"""Simulated matrices with their peaks and true TADs."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from lpopt_cli.api.shared.arguments import Lengths, OnePath
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.output import open_outputs, unwritable_error
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.intervals.tads import Tad, sort_and_nest
from lpopt_cli.intervals.tadset import TadSet, format_set
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.run.workers import map_unordered
from lpopt_cli.simulation.contacts import Pixels, block_contacts, realistic_contacts, store_weights, write_cooler
from lpopt_cli.simulation.genome import PlantedChromosome, plant, plant_blocks
from lpopt_cli.simulation.settings import SimulationSettings, chromosome_lengths

log = logging.getLogger("lpopt")
progress = logging.getLogger("lpopt.progress")

_PEAK_REACH = 150


@dataclass(frozen=True)
class SimulatedSample:
    """The files written for one sample."""

    matrix: Path
    peaks: Path
    tads: Path


def simulate(
    prefix: OnePath,
    *,
    seed: int = 0,
    model: Literal["realistic", "block"] | None = None,
    length: Lengths | None = None,
    resolution: Length | None = None,
    samples: int | None = None,
    replicates: int | None = None,
    weights: bool | None = None,
    depth: float | None = None,
    levels: int | None = None,
    shared: float | None = None,
    gaps: float | None = None,
    decoys: float | None = None,
    bias: float | None = None,
    trans: float | None = None,
    tad_bins: Sequence[int] | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    site_every: int | None = None,
) -> list[SimulatedSample]:
    """Write PREFIX.cool, PREFIX.ctcf.narrowPeak and PREFIX.tads.bed; for several samples, PREFIX.1.cool and so on.

    Replicates are PREFIX.1.rep1.cool and so on. None keeps a keyword's default,
    which `lpopt simulate --help` shows.

    Parameters
    ----------
    prefix
        The start of the files' names.
    seed
        The same seed gives the same files.
    model
        "realistic", or "block" for the paper's block model.
    length
        A chromosome's length, a list of them, or "human".
    resolution
        The bin size.
    samples
        The number of samples.
    replicates
        The number of libraries of each sample. They differ by counting noise alone.
    weights
        Whether to store balancing weights.
    depth
        The mean count between neighbouring bins outside TADs.
    levels
        The depth of nesting; 0 plants no TADs.
    shared
        The share of TADs that are in every sample; each of the rest is in one.
    gaps
        The share of bins with no reads.
    decoys
        Peaks per Mb that are at no boundary.
    bias
        The standard deviation of a bin's log coverage.
    trans
        Contacts with later chromosomes, for each cis contact.
    tad_bins
        Block model: the TADs' sizes.
    alpha
        Block model: the edge probability inside a TAD.
    beta
        Block model: the edge probability elsewhere.
    site_every
        Block model: the bins between sites.

    Returns
    -------
    list of SimulatedSample
        The files of each library.
    """
    with Request(simulate, locals()) as request:
        settings = _settings(request)
        prefix = request.prefix
        seed = request.seed
        stems = [
            os.fspath(prefix) + (f".{number + 1}" if settings.samples > 1 else "") for number in range(settings.samples)
        ]
        endings = (
            [f".rep{number + 1}.cool" for number in range(settings.replicates)]
            if settings.replicates > 1
            else [".cool"]
        )
        libraries = [
            [
                SimulatedSample(*(Path(stem + end) for end in (ending, ".ctcf.narrowPeak", ".tads.bed")))
                for ending in endings
            ]
            for stem in stems
        ]
        files = [library for of_sample in libraries for library in of_sample]
        grids = {chrom: BinGrid(0, length, settings.resolution) for chrom, length in settings.lengths.items()}
        with open_outputs() as outputs:
            for path in dict.fromkeys(path for sample in files for path in vars(sample).values()):
                outputs.claim(path, "binary")
            planted = {chrom: _plant(settings, index, grid) for index, (chrom, grid) in enumerate(grids.items())}
            for number, of_sample in enumerate(libraries):
                truths = {chrom: each[number] for chrom, each in planted.items()}
                generator = np.random.default_rng([seed, 1, number])
                outputs.write(of_sample[0].tads, format_set(_true_tads(truths, grids)))
                outputs.write(of_sample[0].peaks, "".join(_peak_lines(generator, truths, grids)))
                later = [np.random.default_rng([seed, 1, number, replicate]) for replicate in range(1, len(of_sample))]
                for library, stream in zip(of_sample, [generator, *later], strict=True):
                    write = partial(_write_matrix, stream, settings, list(truths.values()), library.matrix)
                    # HDF5 crashes when it frees a file whose write failed, so that must not happen in the caller's
                    # process.
                    list(map_unordered(write, [str(outputs.draft(library.matrix))], 1, apart=True))
        progress.debug("")
        for sample in files:
            log.info("wrote %s, %s and %s", *vars(sample).values())
        return files


def _write_matrix(
    generator: np.random.Generator,
    settings: SimulationSettings,
    truths: Sequence[PlantedChromosome],
    name: Path,
    draft: str,
) -> None:
    try:
        write_cooler(draft, settings.lengths, settings.resolution, _pixels(generator, settings, truths))
        if settings.weights:
            store_weights(draft, balanced=settings.model == "realistic")
    except (OSError, RuntimeError) as error:
        raise unwritable_error(name, error if isinstance(error, OSError) else OSError("HDF5 failed")) from None


def _plant(settings: SimulationSettings, index: int, grid: BinGrid) -> list[PlantedChromosome]:
    if settings.model == "block":
        return [plant_blocks(grid.bins, settings.tad_bins, settings.site_every)] * settings.samples
    return plant(np.random.default_rng([settings.seed, 0, index]), grid.bins, settings)


def _pixels(
    generator: np.random.Generator, settings: SimulationSettings, truths: Sequence[PlantedChromosome]
) -> Iterator[Pixels]:
    bias = np.concatenate([truth.bias for truth in truths])
    first = 0
    for done, truth in enumerate(truths):
        progress.debug("%d of %d chromosomes", done, len(truths))
        after = first + len(truth.bias)
        if settings.model == "block":
            blocks = block_contacts(generator, truth, settings.alpha, settings.beta)
        else:
            blocks = realistic_contacts(generator, truth, bias[after:], settings.depth, settings.trans)
        yield from ((rows + first, columns + first, counts) for rows, columns, counts in blocks)
        first = after


def _true_tads(truths: Mapping[str, PlantedChromosome], grids: Mapping[str, BinGrid]) -> TadSet:
    return TadSet(
        sort_and_nest(
            Tad(chrom, grids[chrom].position(tad.start), grids[chrom].position(tad.stop), tad.level, fold=tad.fold)
            for chrom, truth in truths.items()
            for tad in truth.tads
        )
    )


def _peak_lines(
    generator: np.random.Generator, truths: Mapping[str, PlantedChromosome], grids: Mapping[str, BinGrid]
) -> Iterator[str]:
    """Peaks at TAD ends are stronger than decoys, on the whole."""
    for chrom, truth in truths.items():
        grid = grids[chrom]
        kinds = [(site, "boundary", 100) for site in truth.sites.tolist()] + [
            (site, "decoy", 40) for site in truth.decoys.tolist()
        ]
        for site, name, strength in sorted(kinds):
            summit = int(generator.integers(grid.position(site), grid.position(site + 1)))
            start = max(summit - _PEAK_REACH, 0)
            end = min(summit + _PEAK_REACH, grid.end)
            signal = generator.lognormal(np.log(strength), 0.5)
            score = min(int(signal), 1000)
            yield f"{chrom}\t{start}\t{end}\t{name}\t{score}\t.\t{signal:.2f}\t-1\t-1\t{summit - start}\n"


def _settings(request: Request) -> SimulationSettings:
    size = parse_length(
        SimulationSettings.resolution if request.resolution is None else request.resolution, "--resolution"
    )
    lengths = chromosome_lengths(request.length or [1000 * size if request.model == "block" else "20Mb"])
    plain = {field.name for field in fields(SimulationSettings)} - {"resolution"}
    given = {name: value for name, value in request.values.items() if name in plain and value not in (None, [])}
    return SimulationSettings(lengths=lengths, resolution=size, **given)
