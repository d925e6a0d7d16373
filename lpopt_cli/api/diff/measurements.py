"""What `diff` measures on one chromosome, and the file that takes it from one cluster job to the last."""

import io
import json
import logging
import zipfile
import zlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import LpoptError, abbreviate_list
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.model.differential.events import Event
from lpopt_cli.model.differential.features import GIVEN, FeatureEffects
from lpopt_cli.run.task import ChromosomeResult

FORMAT_VERSION = 4  # 3 lacks `listed`, and under --tads holds the listed rows alone
# The file's keys are released. Each is written out here, with the field that holds its value.
_FEATURE_KINDS = {"bodies": "bodies", "corners": "corners", "boundaries": "boundaries"}
_FEATURE_ARRAYS = {
    "log_folds": "log_folds",
    "second_log_folds": "second_log_folds",
    "variances": "variances",
    "retained": "retained",
    "sharpness_response": "sharpness_response",
    "offset_variances": "offset_variances",
    "sources": "sources",
    "listed": "listed",
}
_ARRAYS = {
    "folds": "folds",
    "strengths": "strengths",
    "decay_sums": "decay_sums",
    "pairwise_squares": "pairwise_squares",
}
_PLACES = {"domains": "domains", "junctions": "boundary_rows"}
log = logging.getLogger("lpopt")


@dataclass(frozen=True)
class Measurements:
    domains: list[Tad]  # the next three have a row for each
    folds: Floats  # in the pooled map
    bodies: FeatureEffects
    corners: FeatureEffects
    boundary_rows: list[Tad]  # the next two have a row for each
    strengths: Floats  # as folds, in the pooled map
    boundaries: FeatureEffects
    events: list[Event]  # in base pairs
    unlisted_tests: int  # of ends, which count as tests but are not among the domains
    decay_sums: Floats
    pairwise_squares: Floats

    @classmethod
    def untested(cls, domains: list[Tad], boundary_rows: list[Tad], samples: int) -> "Measurements":
        effects, boundaries = (
            FeatureEffects.untested(np.full(len(rows), GIVEN), samples) for rows in (domains, boundary_rows)
        )
        folds, strengths = (np.full(len(rows), np.nan) for rows in (domains, boundary_rows))
        sums = np.zeros((2, samples + 1)), np.zeros((2, samples, samples))
        return cls(domains, folds, effects, effects, boundary_rows, strengths, boundaries, [], 0, *sums)

    @classmethod
    def joined(cls, parts: Sequence["Measurements"]) -> "Measurements":
        firsts = np.cumsum([0, *(len(part.domains) for part in parts)]).tolist()
        events = ((event, first) for part, first in zip(parts, firsts, strict=False) for event in part.events)
        return cls(
            domains=[domain for part in parts for domain in part.domains],
            folds=np.concatenate([part.folds for part in parts]),
            bodies=FeatureEffects.joined([part.bodies for part in parts]),
            corners=FeatureEffects.joined([part.corners for part in parts]),
            boundary_rows=[row for part in parts for row in part.boundary_rows],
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
            entry |= {key: _places(getattr(measured, name)) for key, name in _PLACES.items()}
            entry |= {"events": measured.events, "quiet_pairs": measured.unlisted_tests}
            arrays |= {f"{number}.{key}": getattr(measured, name) for key, name in _ARRAYS.items()}
            for kind, field_name in _FEATURE_KINDS.items():
                effects = getattr(measured, field_name)
                arrays |= {f"{number}.{kind}.{key}": getattr(effects, name) for key, name in _FEATURE_ARRAYS.items()}
        chromosomes[chrom] = entry
    header = json.dumps({"format_version": FORMAT_VERSION, "settings": settings, "chromosomes": chromosomes})
    np.savez(archive := io.BytesIO(), header=np.frombuffer(header.encode(), np.uint8), **arrays)
    return archive.getvalue()


def _unpack_effects(arrays: Mapping[str, Any], prefix: str, version: int) -> FeatureEffects:
    saved = {
        name: arrays[f"{prefix}.{key}"] for key, name in _FEATURE_ARRAYS.items() if version >= 4 or key != "listed"
    }
    saved.setdefault("listed", np.ones(len(saved["sources"]), bool))
    return FeatureEffects(**saved)


def _unpack(path: PathLike, settings: Mapping[str, object]) -> tuple[dict[str, ChromosomeResult], int]:
    """Return each chromosome's result, and the file's format version."""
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
            tads = [Tad(chrom, *row) for row in entry["tads"]]
            results[chrom] = ChromosomeResult(tads, entry["report"], entry["warnings"])
            if "domains" in entry:
                parts: dict[str, Any] = {name: arrays[f"{number}.{key}"] for key, name in _ARRAYS.items()}
                parts |= {name: [Tad(chrom, *row) for row in entry[key]] for key, name in _PLACES.items()}
                for kind, name in _FEATURE_KINDS.items():
                    parts[name] = _unpack_effects(arrays, f"{number}.{kind}", header["format_version"])
                events = [Event(*event) for event in entry["events"]]
                results[chrom].measured = Measurements(events=events, unlisted_tests=entry["quiet_pairs"], **parts)
        if header["format_version"] < 4 and _differ_only_by_group(settings):
            log.warning(
                "%s: does not say which group of a file each sample is; give them in the order of its own job", path
            )
    return results, header["format_version"]


def _differ_only_by_group(settings: Mapping[str, Any]) -> bool:
    return len(set(map(tuple, settings["matrices"]))) < len(settings["matrices"])


def read_results(
    paths: Sequence[PathLike], settings: Mapping[str, object], needed: Collection[str], with_rows: Collection[str]
) -> dict[str, ChromosomeResult]:
    """Of the `needed` chromosomes, files of version 3 need hold only those `with_rows` to test."""
    results: dict[str, ChromosomeResult] = {}
    for path in paths:
        try:
            part, version = _unpack(path, settings)
        except OSError as error:
            raise LpoptError(f"{path}: cannot be read ({error.strerror}); check the name") from None
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise LpoptError(f"{path}: is damaged, or is not from diff --save-measurements; measure again") from None
        if repeated := part.keys() & results.keys():
            raise LpoptError(f"{path}: holds {abbreviate_list(sorted(repeated))}, as another file does; give each once")
        results |= part
        if version < 4:
            needed = [chrom for chrom in needed if chrom in with_rows]
    if missing := [chrom for chrom in needed if chrom not in results]:
        raise LpoptError(f"--measurements lacks {abbreviate_list(missing)}; add those files, or choose with --chrom")
    return results
