"""The TADs across the junctions of known structural variants."""

from __future__ import annotations

import contextlib

from lpopt_cli.api.call_sv.calling import VariantTask, call_junctions
from lpopt_cli.api.shared.arguments import OneMatrix, OneTable, Tables
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.tables import Table
from lpopt_cli.base.units import Length
from lpopt_cli.intervals.variants import read_junctions
from lpopt_cli.matrices.pooling import check_same_grid
from lpopt_cli.model.junctions import LEAST_FRACTION
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.run.ctcf_sites import load_sites
from lpopt_cli.run.samples import MatrixOptions, Samples


def call_sv(
    matrix: OneMatrix,
    *,
    variants: OneTable,
    control: OneMatrix | None = None,
    fraction: float | None = None,
    ctcf: Tables | None = None,
    resolution: Length | None = None,
    pass_only: bool = False,
    chrom_alias: OneTable | None = None,
) -> Table:
    """Call the TADs across the junctions of known structural variants.

    Parameters
    ----------
    matrix
        The contact matrix of the sample that has the variants. It must hold raw counts.
    variants
        Deletions, inversions and translocations, as BEDPE or VCF.
    control
        The matrix of a sample without them, which shows the reference allele's contacts.
    fraction
        The share of the chromosomes that have each variant. By default it is measured for each junction.
    ctcf
        CTCF peaks. Several files are pooled.
    resolution
        The bin size, such as "10kb": a stored one, a multiple of one, or "auto" to go by the depth.
    pass_only
        Leave out the variants that failed their FILTER.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.

    Returns
    -------
    Table
        A row for each TAD that spans a junction, with its two parts in the reference's coordinates.
    """
    with Request(call_sv, locals()) as request:
        peaks = request.ctcf
        require(
            request.fraction is None or LEAST_FRACTION <= request.fraction <= 1,
            f"--fraction must be from {LEAST_FRACTION} to 1, not {request.fraction}",
        )
        junctions = read_junctions(request.variants, pass_only=request.pass_only)
        named = list(dict.fromkeys(end.chrom for junction in junctions for end in (junction.first, junction.second)))
        # A text matrix may not name its chromosome, and then it is the variants' only one.
        options = MatrixOptions(request.resolution, chroms=named, with_trans=len(named) > 1)
        with contextlib.closing(Samples(list(filter(None, [request.matrix, request.control])), options)) as samples:
            matrix = samples.first
            control = None if request.control is None else samples.matrices[1]
            chroms = [chrom for name in named if (chrom := matrix.names.find(name))]
            if junctions and not chroms:
                raise LpoptError(
                    f"{display_name(request.variants)}: the variants are on {abbreviate_list(named)}, but "
                    f"{matrix.path} "
                    f"has {abbreviate_list(matrix.grids)}; check the names and the assembly"
                )
            for chrom in chroms:
                check_same_grid([other for other in samples.matrices if other.names.find(chrom)], chrom)
            sites = load_sites([peaks] if peaks else [], samples, chroms)
            return call_junctions(VariantTask(matrix, control, PRESETS["default"], request.fraction, sites), junctions)
