"""Print the tables of docs/paper.md: `python benchmarks/paper.py [SECTION...]`. Calls use the paper preset."""

import logging
import sys
import tempfile
from pathlib import Path

import cooler
import numpy as np
import pandas as pd
from common import DATA, agreement, arrowhead, ctcf, hic, print_table, read_tads, require_data
from sklearn.cluster import KMeans
from sklearn.metrics import normalized_mutual_info_score

import lpopt_cli
from lpopt_cli import TadSet
from lpopt_cli.intervals.peaks import SUMMIT, read_peaks
from lpopt_cli.model.band import pair_counts
from lpopt_cli.model.paper import bernoulli_gain
from lpopt_cli.model.scores._band_sums import triangle_sums
from lpopt_cli.model.solvers.selection import select

REPEATS = 10
PAPER_NMI = {
    0.88: (0.90, 0.91, 0.90, 0.89, 0.89),
    0.9: (0.94, 0.92, 0.92, 0.91, 0.92),
    0.95: (0.97, 0.98, 0.95, 0.93, 0.92),
    0.98: (0.98, 0.96, 0.89, 0.87, 0.86),
}
DECOYS = (50, 100, 300, 600, 940)


def call(matrix: Path, **options: object) -> TadSet:
    return lpopt_cli.call(matrix, preset="paper", **options)


def labels(tads: TadSet, bins: int, resolution: int) -> np.ndarray:
    """Each bin's TAD. All the background is one cluster, as in the paper."""
    found = np.zeros(bins, int)
    for number, tad in enumerate(tads, 1):
        found[tad.start // resolution : tad.end // resolution] = number
    return found


def block_count(folder: Path) -> None:
    """One LP pass, with beta at the edge density. No command stops there, so this calls the model itself."""
    bounds = (1, 3, 5, 7, 8, 10, 20, 30)
    counts = []
    for seed in range(REPEATS):
        (sample,) = lpopt_cli.simulate(folder / "block", model="block", seed=seed)
        edges = cooler.Cooler(str(sample.matrix)).matrix(balance=False)[:].astype(float)
        nodes = len(edges)
        sites = np.isin(np.arange(nodes), read_peaks([sample.peaks])["chr1"][:, SUMMIT] // 10_000)
        band = np.array([np.pad(np.diagonal(edges, d), (0, d)) for d in range(nodes)])
        ends = np.array([np.pad(sites[d:], (0, d)) & sites & (d > 0) for d in range(nodes)])
        density = np.array(edges.sum() / (nodes * (nodes - 1)))
        pairs = np.maximum(pair_counts(np.ones(nodes, bool), nodes), 1)
        scores = np.where(ends, bernoulli_gain(triangle_sums(band, np.ones(nodes)), pairs, density), 0)
        counts.append([len(select(scores, most, "highs").tails) for most in bounds])
    rows = [[name, *summary(counts, axis=0)] for name, summary in (("fewest", np.min), ("most", np.max))]
    rows.append(["networks with exactly 7", *np.sum(np.equal(counts, 7), axis=0)])
    print_table(f"Intervals chosen in {REPEATS} networks", ["K", *bounds], rows)


def spectral_labels(edges: np.ndarray) -> np.ndarray:
    scale = edges.sum(axis=0) ** -0.5
    vectors = np.linalg.eigh(edges * np.outer(scale, scale))[1][:, -4:]
    return KMeans(5, n_init=10, random_state=0).fit_predict(vectors)


def spectral(folder: Path) -> None:
    design = {"model": "block", "length": "2.4Mb", "tad_bins": (70, 40, 30, 50), "alpha": 0.5, "beta": 0.25}
    results = {"lpopt, no CTCF, K = 4": [], "spectral clustering": []}
    for seed in range(REPEATS):
        (sample,) = lpopt_cli.simulate(folder / "block", seed=seed, **design)
        truth = labels(read_tads(sample.tads), 240, 10_000)
        # Over half the pairs have no edge, so the median keeps the network as it is.
        tads = call(sample.matrix, quantile=0.5, levels=1, max_tads=4, pvalue=1)
        edges = cooler.Cooler(str(sample.matrix)).matrix(balance=False)[:]
        for scores, found in zip(results.values(), (labels(tads, 240, 10_000), spectral_labels(edges)), strict=True):
            scores.append((normalized_mutual_info_score(truth, found), 1 + np.count_nonzero(np.diff(found))))
    rows = [[name, *map(float, np.mean(scores, axis=0))] for name, scores in results.items()]
    rows.append(["truth", 1.0, 1.0 + np.count_nonzero(np.diff(truth))])
    print_table(f"n = 240, mean of {REPEATS} networks", ["Method", "NMI", "Contiguous runs"], rows)


def resampled_map(path: Path, generator: np.random.Generator, bins: int = 1204, count: int = 42) -> TadSet:
    """Plant TADs, and draw each pixel from real pixels at its distance: inside an Arrowhead domain, or outside all."""
    source = cooler.Cooler(str(hic("GM12878.chr21.40kb")))
    real, size = source.matrix(balance=True)[:], source.binsize
    in_domain = np.zeros(real.shape, bool)
    domains = [(round(tad.start / size), round(tad.end / size)) for tad in arrowhead("GM12878", "chr21")]
    for start, stop in domains:
        in_domain[start:stop, start:stop] = True
    sizes = generator.integers(10, 31, count)
    spacers = generator.multinomial(bins - sizes.sum(), np.full(count + 1, 1 / (count + 1)))
    stops = np.cumsum(sizes + spacers[:-1])
    truth = TadSet(
        lpopt_cli.Tad("chr21", int(a) * size, int(b) * size) for a, b in zip(stops - sizes, stops, strict=True)
    )
    owner, drawn = labels(truth, bins, size), np.zeros((bins, bins))
    for distance in range(1, 300):
        values, within = np.diagonal(real, distance), np.diagonal(in_domain, distance)
        first = np.arange(bins - distance)
        planted = (owner[first] > 0) & (owner[first] == owner[first + distance])
        for kind in (True, False):
            if len(chosen := first[planted == kind]):
                pool = values[(within == kind) & ~np.isnan(values)]
                drawn[chosen, chosen + distance] = generator.choice(pool, len(chosen))
    rows, columns = np.nonzero(drawn)
    pixels = pd.DataFrame({"bin1_id": rows, "bin2_id": columns, "count": drawn[rows, columns]})
    table = cooler.binnify(pd.Series({"chr21": bins * size}), size)
    cooler.create_cooler(str(path), table, pixels, dtypes={"count": float})
    return truth


def nmi(folder: Path) -> None:
    require_data()
    matrix, peaks, size, bins = folder / "resampled.cool", folder / "sites.bed", 40_000, 1204
    scores = np.zeros((REPEATS, len(PAPER_NMI), len(DECOYS)))
    for seed in range(REPEATS):
        generator = np.random.default_rng(seed)
        truth = resampled_map(matrix, generator)
        ends = [end // size for tad in truth for end in (tad.start, tad.end - 1)]
        for column, decoys in enumerate(DECOYS):
            sites = [*ends, *generator.choice(np.setdiff1d(np.arange(bins), ends), decoys, replace=False)]
            peaks.write_text("".join(f"chr21\t{site * size}\t{site * size + 1}\n" for site in sites))
            for row, quantile in enumerate(PAPER_NMI):
                tads = call(matrix, ctcf=peaks, quantile=quantile, levels=1, pvalue=1)
                both = (labels(domains, bins, size) for domains in (truth, tads))
                scores[seed, row, column] = normalized_mutual_info_score(*both)
    rows = [
        [quantile, *(f"{ours:.2f} ({theirs:.2f})" for ours, theirs in zip(means, printed, strict=True))]
        for (quantile, printed), means in zip(PAPER_NMI.items(), scores.mean(axis=0), strict=True)
    ]
    print_table(f"NMI, mean of {REPEATS} maps (the paper's in brackets)", ["q", *(f"{n} decoys" for n in DECOYS)], rows)


def consistency(_: Path) -> None:
    require_data()
    chr21, peaks = hic("GM12878.chr21.10kb"), ctcf("GM12878")
    hmec = {"ctcf": DATA / "reference" / "authors.HMEC.chr21.ctcf_bins.bed", "chrom": "chr21", "resolution": "50kb"}
    hmec_calls = [call(DATA / "hic" / "HMEC.chr21_22.50kb.hic", quantile=q, **hmec) for q in (0.85, 0.9)]
    replicates = [call(hic(f"GM12878_{name}.chr22.50kb"), ctcf=peaks) for name in ("primary", "replicate")]
    usual, region = call(chr21, ctcf=peaks), "chr21:26Mb-31Mb"
    pairs = {
        "q 0.85, q 0.9 (GM12878 chr21, 10 kb)": (call(chr21, ctcf=peaks, quantile=0.85), usual, "85, 81, 70"),
        "q 0.85, q 0.9 (HMEC chr21, 50 kb)": (*hmec_calls, "123, 114, 103"),
        "primary, replicate (GM12878 chr22, 50 kb)": (*replicates, "90, 83, 74"),
        "balanced, raw (GM12878 chr21, 10 kb)": (usual, call(chr21, ctcf=peaks, balance="none"), "81, 94, 61"),
        "without, with CTCF (the same, 26-31 Mb)": (
            call(chr21, region=region),
            call(chr21, ctcf=peaks, region=region),
            "15, 13, 11",
        ),
        "without, with CTCF (the same, whole)": (call(chr21), usual, "-"),
    }
    rows = [
        [name, f"{len(first)}, {len(second)}, {agreement(first, second, 0.7)['matches']}", printed]
        for name, (first, second, printed) in pairs.items()
    ]
    print_table("TADs in each set, and matches at Jaccard > 0.7", ["Sets", "Ours", "Paper"], rows)


def histones(_: Path) -> None:
    require_data()
    marks = [
        DATA / "peaks" / f"GM12878.{name}.gz" for name in ("H3K9ac.broadPeak", "H3K27ac.broadPeak", "Pol2.narrowPeak")
    ]
    chr21, peaks = hic("GM12878.chr21.10kb"), ctcf("GM12878")
    sets = {
        "lpopt, paper preset": (call(chr21, ctcf=peaks), "81, 1.35, 1.68, 1.29"),
        "lpopt, default preset": (lpopt_cli.call(chr21, ctcf=peaks), "-"),
        "Arrowhead": (arrowhead("GM12878", "chr21"), "96, 1.40, 1.60, 1.22"),
    }
    rows = []
    for name, (tads, printed) in sets.items():
        found = lpopt_cli.enrich(tads, peaks=marks)["peaks"].records()
        rows.append([name, len(tads), *(f"{row['mean_peaks']:.2f} ({row['fold']:.1f})" for row in found), printed])
    header = ["Caller", "TADs", "H3K9ac", "H3K27ac", "Pol II", "Paper, in the same order"]
    print_table("Mean peaks within 15 kb of a boundary (fold over shifted boundaries)", header, rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    sections = {section.__name__: section for section in (block_count, spectral, nmi, consistency, histones)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or sections:
            sections[chosen](Path(scratch))
