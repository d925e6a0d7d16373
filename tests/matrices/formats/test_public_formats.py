"""Real files that other tools wrote."""

import cooler
import numpy as np
import pytest
from builders import dense_band, proportional, read_band

import lpopt_cli
from lpopt_cli.matrices.formats.hic_library import hictkpy


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("GM12878-MboI.hg19.cool", ["--chrom", "chr21"], "TADs"),
        ("matrix.mcool", ["-r", "40kb"], "weights:"),
        ("yeast.10kb.cool", [], "TADs on chrII"),
        ("test_cool_100000.cool", [], "KR (divisors)"),
        ("test_hic_no_norms.hic", ["-r", "500kb"], "balanced in memory"),
        ("unittest_matrix.cool", [], "taken as normalized"),
        ("odd.4.cool", [], "skipped"),
        ("Li_et_al_2015.cool", ["-r", "10kb"], "TADs on X"),
        ("other/hicexplorer.fly_2L.10kb.h5", [], "TADs on 2L"),
        ("other/hicpro.matrix", [], "too coarse"),
        ("other/triples.GM12878_chr21.40kb.txt.gz", ["--chrom", "chr21"], "TADs on chr21"),
        ("other/juicer_dump.mESC_chr8.25kb.txt", ["--chrom", "chr8"], "TADs on chr8"),
        ("other/dense.GM12878_chr19_part.25kb.txt", ["--chrom", "chr19", "-r", "25kb"], "TADs on chr19"),
        ("other/dense_with_headers.HCT116_chr21.50kb.txt.gz", ["--chrom", "chr21"], "TADs on chr21"),
        ("hic2cool_0.7.0_multi_res.mcool", ["-r", "2500kb"], "too coarse"),
    ],
)
def test_files_that_are_read(lpopt, shared, name, options, message):
    result = lpopt("call", shared / "formats" / name, *options)
    assert result.out.startswith("#chrom")
    assert message in result.err
    assert len(result.err.splitlines()) < 10


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cooler_test_file.mcool", "several resolutions"),
        ("Li_et_al_2015.cool", "variable size"),
        ("toy.symm.upper.var.cool", "variable size"),
        ("cooler_test_file.scool", "single-cell"),
        ("toy.asymm.2.cool", "asymmetric"),
        ("other/4dn.chr21_22.pairs.gz", "cooler cload pairs -c1 2 -p1 3 -c2 4 -p2 5"),
        ("rao2014.chr11_77400000_78600000.hic", "FAN-C"),
    ],
)
def test_files_that_are_refused(error, shared, name, cause):
    message = error("call", shared / "formats" / name)
    assert name in message
    assert cause in message


@pytest.mark.parametrize(
    ("name", "chrom", "balance"),
    [
        ("formats/yeast.10kb.cool", "chrIV", "weight"),
        ("formats/test_cool_100000.cool", "chr19", "KR"),
        ("formats/unittest_matrix.cool", None, "none"),
        ("hic/IMR90.chr21.40kb.cool", "chr21", "weight"),
    ],
)
def test_values_equal_coolers(shared, name, chrom, balance):
    source = cooler.Cooler(str(shared / name))
    chrom = chrom or source.chromnames[0]
    expected = np.nan_to_num(source.matrix(balance=balance != "none" and balance).fetch(chrom), posinf=0)
    assert proportional(read_band(shared / name, chrom, 40, balance=balance), dense_band(expected, 40))


@pytest.mark.parametrize(
    ("name", "size", "chrom", "balance"),
    [
        *(("hic/HMEC.chr21_22.50kb.hic", 50_000, "chr22", balance) for balance in ("none", "KR", "VC", "SCALE")),
        ("formats/hic_test_file.hic", 100_000, "chr3R", "ICE"),
    ],
)
def test_values_equal_hictkpys(shared, name, size, chrom, balance):
    source = hictkpy.File(str(shared / name), size)
    spelled = chrom if chrom in source.chromosomes() else chrom[3:]
    values = source.fetch(spelled, normalization=balance.upper(), count_type="float").to_numpy()
    band = read_band(shared / name, chrom, 40, balance=balance, resolution=size)
    assert proportional(band, dense_band(np.nan_to_num(values, posinf=0), 40))


def test_one_map_in_two_formats_gives_the_same_tads(lpopt, shared):
    hic, cool = (
        lpopt("call", shared / "formats" / name, "-r", "100kb", "--balance", "none")
        for name in ("hic_test_file.hic", "cooler_test_file.mcool")
    )
    assert hic.rows == cool.rows != []


def test_peaks_of_another_assembly_give_a_warning(lpopt, shared):
    peaks = shared / "peaks" / "GM12878.CTCF.hg38.narrowPeak.gz"
    assert "assemblies may differ" in lpopt("call", shared / "hic" / "GM12878.chr20p.25kb.cool", "--ctcf", peaks).err


def test_no_tad_spans_the_centromere(shared):
    tads = lpopt_cli.call(shared / "hic" / "GM12878.chr21.10kb.cool")
    runs = tads.report["chromosomes"]["chr21"]["masked_runs"]
    assert any(start < 12_000_000 and end > 14_000_000 for start, end in runs)
    assert tads
    assert not any(tad.start < end and start < tad.end for tad in tads for start, end in runs)


def test_an_arrowhead_list_is_read_whole(shared):
    assert len(lpopt_cli.filter_tads(shared / "reference" / "GM12878.arrowhead.txt.gz")) == 9274
