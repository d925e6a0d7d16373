"""A picture of a region, or of the map across a junction."""

from __future__ import annotations

import contextlib
import difflib
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

from matplotlib.figure import Figure

from lpopt_cli.api.plot.junction_maps import JunctionMaps
from lpopt_cli.api.plot.tracks import peak_track, place_loops, place_tads, signal_track
from lpopt_cli.api.shared.arguments import (
    Matrices,
    OneTable,
    Tables,
    TadSets,
    as_list,
    check_standard_input,
    files,
)
from lpopt_cli.api.shared.options import PictureOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.labels import label_files, label_maps, one_line
from lpopt_cli.base.limits import MAX_PLOT_BINS
from lpopt_cli.base.output import Outputs, picture_format
from lpopt_cli.base.tables import Table
from lpopt_cli.base.text import display_name
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.figures.contact_maps import View, contact_scale, log_ratio
from lpopt_cli.figures.region import MapPanel, Marks, draw_region, fitting_depth
from lpopt_cli.figures.style import Colours, check_canvas, render
from lpopt_cli.figures.tracks import Bars, BoundaryMarks, Genes, Track, end_tracks
from lpopt_cli.intervals.genes import Gene, read_all_genes
from lpopt_cli.intervals.junction_tads import read_tads_or_junction_tads
from lpopt_cli.intervals.locus import Locus
from lpopt_cli.intervals.tad_reader import source_name
from lpopt_cli.intervals.tadset import Boundaries, TadSet
from lpopt_cli.intervals.variants import Junction, read_junctions
from lpopt_cli.matrices.pooling import check_compatible, check_same_grid
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.run.region_maps import ChromosomeMaps, RegionBand, at_equal_depth
from lpopt_cli.run.samples import MatrixOptions, Samples

log = logging.getLogger("lpopt")

_FINEST_RASTER = 300  # dots per inch at least, as the figure may be saved again
_USUAL_FLANK = 1_500_000

MapReader = Callable[[View], list[RegionBand]]


@dataclass(frozen=True)
class PlotRequest(PictureOptions):
    """
    matrices: One contact matrix or several. They share one colour scale, at the depth of the first.
    region: What to draw, as "chr21:15Mb-20Mb" or "chr21".
    gene: The name of one of the `genes`, which is highlighted. Without a region, the picture is centred on it.
    variants: Structural variants, or the rows of `call_sv`. The maps are stitched across one junction.
    variant: Which junction, if there are several: its variant's name, and for an inversion's second, NAME:2.
    flank: How far to draw on each side of the gene or the junction. By default 1.5 Mb.
    tads: Sets of TADs to outline, or of boundaries to mark. Those of diff are coloured by class.
    ctcf: Peaks to mark.
    signal: bigWig or bedGraph tracks.
    genes: Genes, as GTF, GFF3 or BED12.
    loops: Loops to circle on the maps, as BEDPE.
    ends: Whether to draw the strengths and anchors of the TADs that have them.
    track_labels: A name for each set of TADs, file of peaks, signal and file of genes, in that order.
    difference: Draw the log2 ratio of the second of two matrices over the first, in their place.
    with_difference: Draw that ratio below the two maps.
    depth: The largest distance shown. By default, enough for the TADs.
    width: In inches.
    """

    matrices: Matrices
    _: KW_ONLY
    region: str | None = None
    gene: str | None = None
    variants: OneTable | None = None
    variant: str | None = None
    flank: Length | None = None
    tads: TadSets | None = None
    ctcf: Tables | None = None
    signal: Tables | None = None
    genes: OneTable | None = None
    loops: Tables | None = None
    ends: bool = True
    track_labels: Sequence[str] = ()
    difference: bool = False
    with_difference: bool = False
    depth: Length | None = None
    width: float = 7.0

    def tracks(self) -> list[list[object]]:
        return [as_list(sources) for sources in (self.tads, self.ctcf, self.signal, self.genes)]

    def check(self) -> None:
        maps, tracks = len(as_list(self.matrices)), sum(map(len, self.tracks()))
        require(maps > 0, "give at least one matrix")
        require(bool(self.region or self.gene) or self.variants is not None, "give --region, --gene or --variants")
        require(self.region is None or self.variants is None, "give --region or --variants, not both")
        require(self.region is None or self.flank is None, "--flank is for --gene or --variants, in place of --region")
        require(self.gene is None or self.genes is not None, "--gene needs --genes, the file that has it")
        require(self.variant is None or self.variants is not None, "--variant needs --variants")
        require(
            self.variants is None or (self.balance == "auto" and not as_list(self.exclude)),
            "a stitched map is balanced afresh, so --balance and --exclude do not apply to --variants",
        )
        require(not (self.difference and self.with_difference), "give --difference or --with-difference, not both")
        require(
            maps == 2 or not (self.difference or self.with_difference), f"--difference needs two matrices, not {maps}"
        )
        require(len(self.track_labels) in (0, tracks), f"give --track-label once for each of the {tracks} tracks")
        check_canvas(self.width, self.dpi)

    def flank_length(self) -> int:
        return _USUAL_FLANK if self.flank is None else parse_length(self.flank, "--flank")


@public_function(PlotRequest)
def plot(request: PlotRequest) -> Figure:
    """Draw a region, and write it to `output` if that is given.

    With one set of TADs for each matrix, each is outlined on its own map. Otherwise the first set is outlined
    on every map. Where there are more sets than that shows, all are drawn as bars too.
    """
    request.check()
    uris, format = as_list(request.matrices), picture_format(request.output)
    colours, labels = Colours(request.cmap, request.vmin, request.vmax), label_maps(uris, request.labels)
    colours.check(logarithmic=not request.difference)
    reach = None if request.depth is None else parse_length(request.depth, "--depth")
    require(reach != 0, "--depth must be above 0")
    others = [*(s for sources in request.tracks() for s in sources), *as_list(request.loops), *as_list(request.exclude)]
    check_standard_input([*others, request.variants])
    with Outputs([request.output], files([*uris, *others, request.variants]), text=False) as outputs:
        # Without a region, the gene may be on any chromosome.
        every_gene = read_all_genes(request.genes) if request.gene and request.genes is not None else None
        gene = None if every_gene is None else _find_gene(every_gene, request)
        region = request.region or (gene and request.variants is None and _around(*gene, request.flank_length()))
        locus, resolution, read_maps = _open_region(request, region) if region else _open_junction(request)
        sets = _read_sets(request, locus)
        domains = [tads for tads in sets if not isinstance(tads, Boundaries)]
        length = locus.end - locus.start
        reach = min(reach or fitting_depth([tad for tads in domains for tad in tads], length, resolution), length)
        view = View(
            locus.start, locus.end, reach, min(round(request.width * max(request.dpi, _FINEST_RASTER)), MAX_PLOT_BINS)
        )
        maps = _panels(request, labels, read_maps(view), domains, colours)
        with_bars = len(domains) not in (1, 1 if request.difference else len(uris))
        highlighted = None if gene is None else gene[1].name
        tracks = _tracks(request, locus, sets, with_bars, every_gene, highlighted)
        shown = [] if gene is None else _placed_genes({gene[0]: [gene[1]]}, locus)
        if gene is not None and not shown:
            log.warning("%s lies outside the picture", highlighted)
        marks = Marks(place_loops(as_list(request.loops), locus), [(g.start, g.end) for g in shown])
        figure = draw_region(maps, tracks, locus, view, request.width, marks)
        if request.output is not None:
            outputs.write(request.output, render(figure, format, request.dpi))
    return figure


def _find_gene(genes: Mapping[str, Sequence[Gene]], request: PlotRequest) -> tuple[str, Gene]:
    """The exact name wins over one in another letter case. Of several copies, the first is taken."""
    name, source = request.gene or "", display_name(request.genes or "")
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


def _open_region(request: PlotRequest, region: str) -> tuple[Locus, int, MapReader]:
    uris = as_list(request.matrices)
    size = MatrixOptions(request.resolution, region=region).bin_size(uris, PRESETS["default"])
    each = [
        Samples([uri], MatrixOptions(size, request.balance, as_list(request.exclude), region=region)) for uri in uris
    ]
    locus = Locus.of_region(*each[0].first.locate(region))
    if request.difference or request.with_difference:  # otherwise the maps need not share a bin size
        check_compatible([samples.first for samples in each])
        check_same_grid([samples.first for samples in each], locus.chroms[0])
    return locus, each[0].resolution, partial(_excerpts, each)


def _excerpts(each: Sequence[Samples], view: View) -> list[RegionBand]:
    region_bands, densities = [], []
    for samples in each:
        with contextlib.closing(samples):
            chromosome = ChromosomeMaps(samples, next(iter(samples.selected_spans())), view.depth, log_weights=True)
            region_bands += chromosome.region_bands(view.start, view.end, view.depth, view.pixels // 2)
            densities += chromosome.densities()
    return at_equal_depth(region_bands, densities)


def _choose_junction(request: PlotRequest) -> Junction:
    junctions, named = read_junctions(request.variants or ""), dict[str, Junction]()
    for index, junction in enumerate(junctions):
        earlier = sum(other.name == junction.name for other in junctions[:index])
        named[f"{junction.name}:{earlier + 1}" if earlier else junction.name] = junction
    choice = next(iter(named)) if request.variant is None and len(named) == 1 else (request.variant or "")
    if (found := named.get(choice) or named.get(choice.removesuffix(":1"))) is None:
        fix = f"choose with --variant among {abbreviate_list(named, 12)}" if named else "give a file with variants"
        raise LpoptError(f"{display_name(request.variants or '')}: holds {len(named)} junctions; {fix}")
    return found


def _open_junction(request: PlotRequest) -> tuple[Locus, int, MapReader]:
    junction = _choose_junction(request)
    chroms = list(dict.fromkeys((junction.first.chrom, junction.second.chrom)))
    samples = Samples(
        as_list(request.matrices), MatrixOptions(request.resolution, chroms=chroms, with_trans=len(chroms) > 1)
    )
    for chrom in samples.selected_spans():
        check_same_grid(samples.matrices, chrom)
    maps = JunctionMaps(samples.matrices, junction, request.flank_length())

    def read_maps(view: View) -> list[RegionBand]:
        with contextlib.closing(samples):
            return maps.region_bands(view.depth)

    return maps.locus, samples.resolution, read_maps


def _read_sets(request: PlotRequest, locus: Locus) -> list[TadSet]:
    sets = []
    for source in as_list(request.tads):
        rows = read_tads_or_junction_tads(source)
        require(
            locus.is_rearranged or not isinstance(rows, Table),
            f"{source_name(source)}: holds TADs across junctions; draw them with --variants in place of --region",
        )
        sets.append(place_tads(rows, locus, source_name(source)))
    return sets


def _panels(
    request: PlotRequest, labels: Sequence[str], bands: Sequence[RegionBand], sets: Sequence[TadSet], colours: Colours
) -> list[MapPanel]:
    first, panels = sets[0] if sets else TadSet(), []
    if not request.difference:
        scale, outlined = contact_scale(bands, colours), sets if len(sets) == len(bands) else [first] * len(bands)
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
    request: PlotRequest,
    locus: Locus,
    sets: Sequence[TadSet],
    with_bars: bool,
    genes: Mapping[str, Sequence[Gene]] | None,
    highlighted: str | None,
) -> list[Track]:
    given = list(map(one_line, request.track_labels))
    names = iter(given or [name for sources in request.tracks() for name in label_files(sources)])
    tracks: list[Track] = []
    for tads, name in zip(sets, names, strict=False):
        if isinstance(tads, Boundaries):
            tracks.append(BoundaryMarks(name, tads))
        else:
            tracks += [Bars(name, tads)] * with_bars
            tracks += end_tracks(tads, f"{name}\n" if len(sets) > 1 or given else "") if request.ends else []
    tracks += [peak_track(next(names), path, locus) for path in as_list(request.ctcf)]
    tracks += [signal_track(next(names), path, locus) for path in as_list(request.signal)]
    if request.genes is not None:
        if not (shown := _placed_genes(genes or read_all_genes(request.genes, locus.chroms), locus)):
            log.warning("%s has no genes in the region; check the names and the assembly", display_name(request.genes))
        tracks.append(Genes.packed(next(names), shown, locus.start, locus.end, request.width, highlighted))
    return tracks
