"""The stitched maps across one junction, for a picture."""

import logging
from collections.abc import Sequence

import numpy as np

from lpopt_cli.api.call_sv.calling import Supported, VariantTask
from lpopt_cli.api.call_sv.junctions import Derivative, sides_of
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.intervals.locus import Locus, Piece
from lpopt_cli.intervals.vcf import Junction
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.junctions import fit_bias
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.normalization.band import dense_contacts
from lpopt_cli.run.region_maps import RegionBand

log = logging.getLogger("lpopt")


class JunctionMaps:
    """The first matrix is the sample's. Any other is stitched in the same order, to show what the variant adds."""

    def __init__(self, matrices: Sequence[Matrix], junction: Junction, flank: int) -> None:
        found = VariantTask(matrices[0], None, PRESETS["default"], None, None).check(junction)
        if isinstance(found, Supported):
            sides = found.sides
        else:
            sides = sides_of(junction, matrices[0])
            log.warning("%s: the junction %s %s", matrices[0].path, junction, found)
        self._derivative = derivative = Derivative(sides, [side.room(sides, flank) for side in sides])
        if min(derivative.lengths) < 2:
            raise LpoptError(f"{matrices[0].path}: has under two bins on one side of {junction}; check it and --flank")
        self._matrices = matrices
        self._size = matrices[0].resolution
        first, second = (
            sorted((s.end.position, s.position(n))) for s, n in zip(sides, derivative.lengths, strict=True)
        )
        at = (derivative.lengths[0] + derivative.blanks) * self._size - abs(
            sides[1].position(0) - sides[1].end.position
        )
        self.locus = Locus(
            [
                Piece(sides[0].end.chrom, first[0], first[1], at - (first[1] - first[0]), sides[0].direction > 0),
                Piece(sides[1].end.chrom, second[0], second[1], at, sides[1].direction < 0),
            ]
        )

    def region_bands(self, reach: int) -> list[RegionBand]:
        """Balanced within each side, and scaled to the first's depth. The crossing pixels stay as they were seen."""
        depth = reach // self._size + 2
        bands = []
        depths = []
        for matrix in self._matrices:
            stitched = self._derivative.stitch(matrix)
            bias = fit_bias(stitched, 0)[0]
            if not bias.any():
                raise LpoptError(f"{matrix.path}: has no reads around the junction; check the sample and the assembly")
            contacts = dense_contacts(
                stitched.reads, np.divide(1, bias, out=np.zeros(len(bias)), where=bias > 0), depth
            )
            depths.append(max(stitched.within_sides() - np.trace(stitched.reads), 1))
            scale = depths[0] / depths[-1]
            band = contacts.band(0, len(bias), depth) * (scale / np.median(contacts.weights[contacts.valid]) ** 2)
            band = np.where(valid_pairs(contacts.valid, depth), band, np.nan).astype(np.float32)
            band[0] = np.where(contacts.valid, np.inf, np.nan)
            bands.append(RegionBand(band, 0, self._size, scale))
        return bands
