"""What `diff` measures on one chromosome, and the file that takes it from one cluster job to the last."""

import io
import json
import zipfile
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.differential.events import Event
from lpopt_cli.model.differential.features import POOLED, FeatureEffects
from lpopt_cli.run.task import ChromosomeResult

FORMAT_VERSION = 3
_FEATURE_KINDS = ("bodies", "corners", "boundaries")
_ARRAYS = ("folds", "strengths", "decay_sums", "pairwise_squares")


@dataclass(frozen=True)
class Measurements:
    domains: list[Tad]  # the next three have a row for each
    folds: Floats  # in the pooled map
    bodies: FeatureEffects
    corners: FeatureEffects
    junctions: list[Tad]  # the next two have a row for each
    strengths: Floats  # as folds, in the pooled map
    boundaries: FeatureEffects
    events: list[Event]  # in base pairs
    unlisted_tests: int  # of ends, which count as tests but are not among the domains
    decay_sums: Floats
    pairwise_squares: Floats

    @classmethod
    def untested(cls, domains: list[Tad], samples: int) -> "Measurements":
        effects = FeatureEffects.untested(np.full(len(domains), POOLED), samples)
        folds, sums = np.full(len(domains), np.nan), (np.zeros((2, samples + 1)), np.zeros((2, samples, samples)))
        return cls(domains, folds, effects, effects, [], folds[:0], effects.take(slice(0)), [], 0, *sums)

    @classmethod
    def joined(cls, parts: Sequence["Measurements"]) -> "Measurements":
        firsts = np.cumsum([0, *(len(part.domains) for part in parts)]).tolist()
        events = ((event, first) for part, first in zip(parts, firsts, strict=False) for event in part.events)
        return cls(
            domains=[domain for part in parts for domain in part.domains],
            folds=np.concatenate([part.folds for part in parts]),
            bodies=FeatureEffects.joined([part.bodies for part in parts]),
            corners=FeatureEffects.joined([part.corners for part in parts]),
            junctions=[junction for part in parts for junction in part.junctions],
            strengths=np.concatenate([part.strengths for part in parts]),
            boundaries=FeatureEffects.joined([part.boundaries for part in parts]),
            events=[event._replace(lead=event.lead + first) for event, first in events],
            unlisted_tests=sum(part.unlisted_tests for part in parts),
            decay_sums=np.sum([part.decay_sums for part in parts], axis=0),
            pairwise_squares=np.sum([part.pairwise_squares for part in parts], axis=0),
        )

    def of_samples(self, order: Ints) -> "Measurements":
        """With the samples in another order."""
        return replace(
            self,
            bodies=self.bodies.of_samples(order),
            corners=self.corners.of_samples(order),
            boundaries=self.boundaries.of_samples(order),
            decay_sums=self.decay_sums[:, [*order, -1]],
            pairwise_squares=self.pairwise_squares[:, order][:, :, order],
        )


def _places(tads: Sequence[Tad]) -> list[tuple[int, int, int, str | None]]:
    return [(int(tad.start), int(tad.end), tad.level, tad.parent) for tad in tads]


def pack_results(results: Mapping[str, ChromosomeResult], settings: Mapping[str, object]) -> bytes:
    """A NumPy archive, whose entry `header` holds JSON. `settings` are all that the measurements depend on."""
    arrays: dict[str, Any] = {}
    chromosomes: dict[str, object] = {}
    for number, (chrom, result) in enumerate(results.items()):
        entry = {"tads": _places(result.tads), "report": result.report, "warnings": result.warnings}
        if (measured := result.measured) is not None:
            entry |= {"domains": _places(measured.domains), "junctions": _places(measured.junctions)}
            entry |= {"events": measured.events, "quiet_pairs": measured.unlisted_tests}
            arrays |= {f"{number}.{name}": getattr(measured, name) for name in _ARRAYS}
            for kind in _FEATURE_KINDS:
                arrays |= {f"{number}.{kind}.{name}": array for name, array in vars(getattr(measured, kind)).items()}
        chromosomes[chrom] = entry
    header = json.dumps({"format_version": FORMAT_VERSION, "settings": settings, "chromosomes": chromosomes})
    np.savez(archive := io.BytesIO(), header=np.frombuffer(header.encode(), np.uint8), **arrays)
    return archive.getvalue()


def _unpack(path: PathLike, settings: Mapping[str, object]) -> dict[str, ChromosomeResult]:
    results = {}
    with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as arrays:
        header = json.loads(arrays["header"].tobytes())
        if header["format_version"] > FORMAT_VERSION:
            raise LpoptError(f"{path}: was written by a later lpopt; upgrade, or measure again")
        if other := [
            name for name, value in header["settings"].items() if value != json.loads(json.dumps(settings[name]))
        ]:
            raise LpoptError(f"{path}: was measured with other {' and '.join(other)}; give every job the same options")
        for number, (chrom, entry) in enumerate(header["chromosomes"].items()):
            places = {
                name: [Tad(chrom, *row) for row in entry.get(name, ())] for name in ("tads", "domains", "junctions")
            }
            results[chrom] = ChromosomeResult(places.pop("tads"), entry["report"], entry["warnings"])
            if "domains" in entry:
                parts: dict[str, Any] = {name: arrays[f"{number}.{name}"] for name in _ARRAYS} | places
                for kind in _FEATURE_KINDS:
                    parts[kind] = FeatureEffects(*(arrays[f"{number}.{kind}.{f.name}"] for f in fields(FeatureEffects)))
                events = [Event(*event) for event in entry["events"]]
                results[chrom].measured = Measurements(events=events, unlisted_tests=entry["quiet_pairs"], **parts)
    return results


def read_results(
    paths: Sequence[PathLike], settings: Mapping[str, object], needed: Collection[str]
) -> dict[str, ChromosomeResult]:
    results: dict[str, ChromosomeResult] = {}
    for path in paths:
        try:
            part = _unpack(path, settings)
        except OSError as error:
            raise LpoptError(f"{path}: cannot be read ({error.strerror}); check the name") from None
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise LpoptError(f"{path}: is damaged, or is not from diff --save-measurements; measure again") from None
        if repeated := part.keys() & results.keys():
            raise LpoptError(f"{path}: holds {abbreviate_list(sorted(repeated))}, as another file does; give each once")
        results |= part
    if missing := [chrom for chrom in needed if chrom not in results]:
        raise LpoptError(f"--measurements lacks {abbreviate_list(missing)}; add those files, or choose with --chrom")
    return results
