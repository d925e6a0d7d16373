"""A picture of a region, or of the map across a junction."""

from __future__ import annotations

import contextlib
import difflib
import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lpopt_cli.api.plot.junction_maps import JunctionMaps
from lpopt_cli.api.plot.tracks import peak_track, place_loops, place_tads, signal_track
from lpopt_cli.api.shared.arguments import Matrices, Names, OneTable, PictureOutput, SampleSheet, Tables, TadSets
from lpopt_cli.api.shared.options import SampleInputs, sample_inputs
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.labels import label_files, label_maps, one_line
from lpopt_cli.base.limits import MAX_PLOT_BINS
from lpopt_cli.base.sources import MatrixSource, display_name
from lpopt_cli.base.tables import Table
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.figures.contact_maps import View, contact_scale, log_ratio
from lpopt_cli.figures.region import MapPanel, Marks, draw_region, fitting_depth
from lpopt_cli.figures.style import Colours, check_canvas, write_picture
from lpopt_cli.figures.tracks import Bars, BoundaryMarks, EndIntervals, Genes, Track, end_tracks
from lpopt_cli.intervals.genes import Gene, read_all_genes
from lpopt_cli.intervals.locus import Locus
from lpopt_cli.intervals.pairs import read_tads_or_junction_tads
from lpopt_cli.intervals.tad_reader import source_name
from lpopt_cli.intervals.tadset import Boundaries, TadSet
from lpopt_cli.intervals.variants import read_junctions
from lpopt_cli.intervals.vcf import Junction
from lpopt_cli.matrices.pooling import check_compatible, check_same_grid
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.run.region_maps import ChromosomeMaps, RegionBand, at_equal_depth
from lpopt_cli.run.samples import MatrixOptions, Samples

log = logging.getLogger("lpopt")

_FINEST_RASTER = 300  # dots per inch at least, as the figure may be saved again
_USUAL_FLANK = 1_500_000

MapReader = Callable[[View], list[RegionBand]]


def plot(
    matrices: Matrices | None = None,
    *,
    region: str | None = None,
    gene: str | None = None,
    variants: OneTable | None = None,
    variant: str | None = None,
    flank: Length | None = None,
    tads: TadSets | None = None,
    ctcf: Tables | None = None,
    signal: Tables | None = None,
    genes: OneTable | None = None,
    loops: Tables | None = None,
    ends: bool | None = None,
    track_labels: Names = (),
    difference: bool = False,
    with_difference: bool = False,
    depth: Length | None = None,
    width: float = 7.0,
    output: PictureOutput | None = None,
    labels: Names = (),
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    dpi: int = 200,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Tables | None = None,
    intervals: bool = False,
    pass_only: bool = False,
    samples: SampleSheet | None = None,
    pool: str | None = None,
    chrom_alias: OneTable | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw a region, and write it to `output` if that is given.

    With one set of TADs for each matrix, each is outlined on its own map. Otherwise the first set is outlined
    on every map. Where there are more sets than that shows, all are drawn as bars too.

    Parameters
    ----------
    matrices
        One contact matrix or several. They share one colour scale, at the depth of the first.
    region
        What to draw, as "chr21:15Mb-20Mb" or "chr21".
    gene
        The name of one of the `genes`, which is highlighted. Without a region, the picture is centred on it.
    variants
        Structural variants, or the rows of `call_sv`. The maps are stitched across one junction.
    variant
        Which junction, if there are several: its variant's name, and for an inversion's second, NAME:2.
    flank
        How far to draw on each side of the gene or the junction. By default 1.5 Mb.
    tads
        Sets of TADs to outline, or of boundaries to mark. Those of diff are coloured by class.
    ctcf
        Peaks to mark.
    signal
        bigWig or bedGraph tracks.
    genes
        Genes, as GTF, GFF3 or BED12.
    loops
        Loops to circle on the maps, as BEDPE.
    ends
        Whether to draw the TADs' strengths and anchors. By default only anchors are, if the call had peaks.
    track_labels
        A name for each set of TADs, file of peaks, signal and file of genes, in that order.
    difference
        Draw the log2 ratio of the second of two matrices over the first, in their place.
    with_difference
        Draw that ratio below the two maps.
    depth
        The largest distance shown. By default, enough for the TADs.
    width
        In inches.
    output
        A .png, .svg or .pdf file to write.
    labels
        A name for each matrix. By default, its file's stem.
    cmap
        One of matplotlib's colour maps.
    vmin
        The low end of the colour scale.
    vmax
        Its high end.
    dpi
        Dots per inch.
    resolution
        The bin size, such as "10kb": a stored one, a multiple of one, or "auto" to go by the depth.
    balance
        Which weights apply: "auto", "none", "compute", or the name of a stored vector.
    exclude
        Regions whose bins are masked, such as a blacklist.
    intervals
        Draw the bootstrap intervals of the TADs' ends.
    pass_only
        Leave out the variants that failed their FILTER.
    samples
        A sample sheet, which takes the place of the matrices, their labels and their peaks.
    pool
        A column of the sheet. The samples that share a value of it are added up, and named by that value.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.
    ax
        Draw in the place of these axes, and return their figure.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.
    """
    with Request(plot, locals()) as request:
        inputs = sample_inputs(request, request.matrices)
        if not request.ctcf:
            request.values["ctcf"] = list(dict.fromkeys(path for peaks in inputs.peaks for path in peaks))
        return _plot(request, inputs)


def _plot(request: Request, inputs: SampleInputs) -> Figure:
    _check(request, len(inputs.matrices))
    labels = label_maps(inputs.matrices, inputs.labels)
    colours = Colours(request.cmap, request.vmin, request.vmax)
    colours.check(logarithmic=not request.difference)
    reach = None if request.depth is None else parse_length(request.depth, "--depth")
    require(reach != 0, "--depth must be above 0")
    # Without a region, the gene may be on any chromosome.
    every_gene = read_all_genes(request.genes) if request.gene else None
    gene = None if every_gene is None else _find_gene(every_gene, request)
    if request.variants is not None:
        locus, resolution, read_maps = _open_junction(request, inputs.matrices)
    else:
        region = request.region or (gene and _around(*gene, _flank_length(request)))
        locus, resolution, read_maps = _open_region(request, inputs.matrices, region or "")
    sets = _read_sets(request, locus)
    domains = [tads for tads in sets if not isinstance(tads, Boundaries)]
    length = locus.end - locus.start
    reach = min(reach or fitting_depth([tad for tads in domains for tad in tads], length, resolution), length)
    pixels = min(round(request.width * max(request.dpi, _FINEST_RASTER)), MAX_PLOT_BINS)
    view = View(locus.start, locus.end, reach, pixels)
    maps = _panels(request, labels, read_maps(view), domains, colours)
    with_bars = len(domains) not in (1, 1 if request.difference else len(labels))
    highlighted = None if gene is None else gene[1].name
    tracks = _tracks(request, locus, sets, with_bars, every_gene, highlighted)
    shown = [] if gene is None else _placed_genes({gene[0]: [gene[1]]}, locus)
    if gene is not None and not shown:
        log.warning("%s lies outside the picture", highlighted)
    marks = Marks(place_loops(request.loops, locus), [(part.start, part.end) for part in shown])
    figure = draw_region(maps, tracks, locus, view, request.width, marks, request.ax)
    write_picture(request.outputs, request.output, figure, request.dpi)
    return figure


def _find_gene(genes: Mapping[str, Sequence[Gene]], request: Request) -> tuple[str, Gene]:
    """The exact name wins over one in another letter case. Of several copies, the first is taken."""
    name = request.gene or ""
    source = display_name(request.genes or "")
    alike = [(chrom, gene) for chrom in genes for gene in genes[chrom] if gene.name.casefold() == name.casefold()]
    if not (copies := [pair for pair in alike if pair[1].name == name] or alike):
        names = {gene.name.upper(): gene.name for found in genes.values() for gene in found}
        near = [names[key] for key in difflib.get_close_matches(name.upper(), names)]
        raise LpoptError(
            f"{source}: has no gene {name!r}; " + (f"try {' or '.join(near)}" if near else "check the name")
        )
    if len(copies) > 1:
        places = abbreviate_list(f"{chrom}:{gene.start}-{gene.end}" for chrom, gene in copies)
        log.warning(
            "%s has %d copies, at %s; the first is taken, and --region shows another", name, len(copies), places
        )
    return copies[0]


def _around(chrom: str, gene: Gene, flank: int) -> str:
    return f"{chrom}:{max(gene.start - flank, 0)}-{gene.end + flank + 1}"


def _open_region(request: Request, uris: Sequence[MatrixSource], region: str) -> tuple[Locus, int, MapReader]:
    size = MatrixOptions(request.resolution, region=region).bin_size(uris, PRESETS["default"])
    each = [Samples([uri], MatrixOptions(size, request.balance, request.exclude, region=region)) for uri in uris]
    locus = Locus.of_region(*each[0].first.locate(region))
    if request.difference or request.with_difference:  # otherwise the maps need not share a bin size
        check_compatible([samples.first for samples in each])
        check_same_grid([samples.first for samples in each], locus.chroms[0])
    return locus, each[0].resolution, partial(_excerpts, each)


def _excerpts(each: Sequence[Samples], view: View) -> list[RegionBand]:
    region_bands = []
    densities = []
    for samples in each:
        with contextlib.closing(samples):
            chromosome = ChromosomeMaps(samples, next(iter(samples.selected_spans())), view.depth, log_weights=True)
            region_bands += chromosome.region_bands(view.start, view.end, view.depth, view.pixels // 2)
            densities += chromosome.densities()
    return at_equal_depth(region_bands, densities)


def _choose_junction(request: Request) -> Junction:
    junctions = read_junctions(request.variants, pass_only=request.pass_only)
    named = dict[str, Junction]()
    seen = Counter[str]()
    for junction in junctions:
        seen[junction.name] += 1
        named[f"{junction.name}:{seen[junction.name]}" if seen[junction.name] > 1 else junction.name] = junction
    choice = next(iter(named)) if request.variant is None and len(named) == 1 else (request.variant or "")
    if (found := named.get(choice) or named.get(choice.removesuffix(":1"))) is None:
        fix = f"choose with --variant among {abbreviate_list(named, 12)}" if named else "give a file with variants"
        raise LpoptError(f"{display_name(request.variants or '')}: holds {len(named)} junctions; {fix}")
    return found


def _open_junction(request: Request, matrices: Sequence[MatrixSource]) -> tuple[Locus, int, MapReader]:
    junction = _choose_junction(request)
    chroms = list(dict.fromkeys((junction.first.chrom, junction.second.chrom)))
    samples = Samples(matrices, MatrixOptions(request.resolution, chroms=chroms, with_trans=len(chroms) > 1))
    for chrom in samples.selected_spans():
        check_same_grid(samples.matrices, chrom)
    maps = JunctionMaps(samples.matrices, junction, _flank_length(request))

    def read_maps(view: View) -> list[RegionBand]:
        with contextlib.closing(samples):
            return maps.region_bands(view.depth)

    return maps.locus, samples.resolution, read_maps


def _read_sets(request: Request, locus: Locus) -> list[TadSet]:
    sets = []
    for source in request.tads:
        rows = read_tads_or_junction_tads(source)
        require(
            locus.is_rearranged or not isinstance(rows, Table),
            f"{source_name(source)}: holds TADs across junctions; draw them with --variants in place of --region",
        )
        sets.append(place_tads(rows, locus, source_name(source)))
    return sets


def _panels(
    request: Request, labels: Sequence[str], bands: Sequence[RegionBand], sets: Sequence[TadSet], colours: Colours
) -> list[MapPanel]:
    first = sets[0] if sets else TadSet()
    panels = []
    if not request.difference:
        scale = contact_scale(bands, colours, [tad for tads in sets[: len(bands)] for tad in tads])
        outlined = sets if len(sets) == len(bands) else [first] * len(bands)
        panels = [MapPanel(*panel, scale) for panel in zip(labels, bands, outlined, strict=True)]
    if request.difference or request.with_difference:
        ratio, scale = log_ratio(bands[0], bands[1], colours if request.difference else Colours())
        own_maps = request.with_difference and len(sets) == len(bands)
        panels.append(MapPanel(f"{labels[1]} / {labels[0]}", ratio, () if own_maps else first, scale))
    return panels


def _placed_genes(genes: Mapping[str, Sequence[Gene]], locus: Locus) -> list[Gene]:
    names = ChromosomeNames(locus.chroms)
    return [gene for name, found in genes.items() if (chrom := names.find(name)) for gene in locus.genes(chrom, found)]


def _tracks(
    request: Request,
    locus: Locus,
    sets: Sequence[TadSet],
    with_bars: bool,
    genes: Mapping[str, Sequence[Gene]] | None,
    highlighted: str | None,
) -> list[Track]:
    given = list(map(one_line, request.track_labels))
    names = iter(given or [name for sources in _track_sources(request) for name in label_files(sources)])
    tracks: list[Track] = []
    for tads, name in zip(sets, names, strict=False):
        if isinstance(tads, Boundaries):
            tracks.append(BoundaryMarks(name, tads))
        else:
            prefix = f"{name}\n" if len(sets) > 1 or given else ""
            if with_bars:
                tracks.append(Bars(name, tads))
            if request.ends is not False:
                tracks += end_tracks(tads, prefix, bool(request.ends))
            if request.intervals:
                require(
                    "support" in tads.extra_columns, f"--intervals needs TADs from call --bootstrap, which {name} lacks"
                )
                tracks.append(EndIntervals(f"{prefix}Ends, 90%", tads))
    tracks += [peak_track(next(names), path, locus) for path in request.ctcf]
    tracks += [signal_track(next(names), path, locus) for path in request.signal]
    if request.genes is not None:
        if not (shown := _placed_genes(genes or read_all_genes(request.genes, locus.chroms), locus)):
            log.warning("%s has no genes in the region; check the names and the assembly", display_name(request.genes))
        tracks.append(Genes.packed(next(names), shown, locus.start, locus.end, request.width, highlighted))
    return tracks


def _track_sources(request: Request) -> list[list[object]]:
    return [request.tads, request.ctcf, request.signal, [] if request.genes is None else [request.genes]]


def _check(request: Request, maps: int) -> None:
    tracks = sum(map(len, _track_sources(request)))
    require(bool(request.region or request.gene) or request.variants is not None, "give --region, --gene or --variants")
    require(request.region is None or request.variants is None, "give --region or --variants, not both")
    require(
        request.region is None or request.flank is None, "--flank is for --gene or --variants, in place of --region"
    )
    require(request.gene is None or request.genes is not None, "--gene needs --genes, the file that has it")
    require(request.variant is None or request.variants is not None, "--variant needs --variants")
    require(
        request.variants is None or (request.balance == "auto" and not request.exclude),
        "a stitched map is balanced afresh, so --balance and --exclude do not apply to --variants",
    )
    require(not (request.difference and request.with_difference), "give --difference or --with-difference, not both")
    require(
        maps == 2 or not (request.difference or request.with_difference), f"--difference needs two matrices, not {maps}"
    )
    require(len(request.track_labels) in (0, tracks), f"give --track-label once for each of the {tracks} tracks")
    check_canvas(request.width, request.dpi)


def _flank_length(request: Request) -> int:
    return _USUAL_FLANK if request.flank is None else parse_length(request.flank, "--flank")
