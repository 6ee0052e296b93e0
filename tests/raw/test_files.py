"""Every encoding of a scan or a layout gives the same numbers, and damage one clear error."""

import gzip
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pycoop.io.raw.cel import read_header, read_intensities
from pycoop.io.raw.library import read_layout
from pycoop.io.raw.scans import read_scans
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal
from tests.raw.chips import Chip, packed_tar, write_files
from tests.support import external

CHIP = Chip.of()
VALUES = [CHIP.intensities(seed) for seed in range(3)]
ENCODINGS = [CHIP.text_cel, CHIP.binary_cel, CHIP.console_cel]
SCANS = {f"a{i}.CEL": encode(VALUES[i]) for i, encode in enumerate(ENCODINGS)}
LAYOUTS = {
    "text": {"x": CHIP.text_cdf()},
    "binary": {"x": gzip.compress(CHIP.binary_cdf())},
    "r data": {"toyu1cdf.rda": CHIP.r_data()},
    "pgf": CHIP.library(),
    "listed": CHIP.library(listed=True),
    "mps": CHIP.library(split=True),
}


def cells_of(path):
    header = read_header(Source.at(path))
    return header, read_intensities(Source.at(path), header)


def layout_of(path):
    layout = read_layout(Source.at(path), Journal(quiet=True))
    cells = np.split(layout.cells, layout.starts[1:-1])
    return {name: sorted(some) for name, some in zip(layout.probesets, cells, strict=True)}


def summarised(cels, layout):
    return read_scans([Source.at(cels)], layout and Source.at(layout), Journal(quiet=True), 2)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encode", ENCODINGS)
def test_scans_of_an_oblong_chip(tmp_path, encode, pack):
    header, values = cells_of(write_files(tmp_path, {"a": pack(encode(VALUES[0]))}) / "a")
    assert (header.chip, header.columns, header.rows, header.day) == (
        "Toy_U1",
        60,
        34,
        "2001-08-16",
    )
    np.testing.assert_array_equal(values, VALUES[0])


def test_real_scans_read_as_affyio_reads_them():
    rows = pd.read_csv(external("data/raw/formats/ref/affyio_single_files.tsv"), sep="\t")
    for row in rows.itertuples():
        header, values = cells_of(external(f"data/raw/{row.file}"))
        assert (header.chip, header.columns, header.rows) == (row.chip, row.cols, row.rows)
        assert bool(header.day) == ("/ " not in row.scan_date)
        ours = values[1], values[header.columns], values[-1], values.sum()
        assert ours == pytest.approx((row.x1y0, row.x0y1, row.last, row.sum), rel=1e-8)


@pytest.mark.parametrize("form", LAYOUTS)
@pytest.mark.parametrize("packing", ["folder", "zip"])
def test_layouts(tmp_path, form, packing):
    path = write_files(tmp_path / "library", LAYOUTS[form] | {"notes.txt": b"read me"})
    if packing == "zip":
        path = shutil.make_archive(tmp_path / "vendor", "zip", tmp_path, "library")
    assert layout_of(path) == {name: sorted(cells) for name, cells in CHIP.probesets.items()}


def test_real_layouts(tmp_path):
    text = layout_of(external("data/raw/formats/Test3.text.CDF"))
    assert text == layout_of(external("data/raw/formats/Test3.xda.CDF"))
    rewritten = Chip("Test3", 127, 126, {name: np.array(cells) for name, cells in text.items()})
    assert text == layout_of(write_files(tmp_path, rewritten.library(split=True)))
    assert len(layout_of(external("data/raw/formats/ygs98cdf.rda"))) == 9335
    exons = layout_of(external("data/raw/pgf/HuEx-test.pgf"))
    assert exons["2590411"] == [94, 140, 145, 349]
    shutil.copy(external("data/raw/pgf/HuGene-1_0-st-v1.r4.10_probesets.pgf"), tmp_path / "toy.pgf")
    write_files(
        tmp_path,
        {"toy.clf": b"#%clf_format_version=1.0\n#%rows=1050\n#%cols=1050\n#%sequential=1\n"},
    )
    (tmp_path / "toy.mps").unlink()
    assert layout_of(tmp_path)["7892501"] == [116370, 493088, 907038, 943978]


def test_folders_and_archives_give_one_matrix(tmp_path):
    layout = write_files(tmp_path, {"p.tar.gz": CHIP.r_package("toyu1hsentrezgcdf")}) / "p.tar.gz"
    expected = summarised(write_files(tmp_path / "cels", SCANS), layout)
    assert (expected.samples.ids, expected.probes.columns["gene"][0]) == (["a0", "a1", "a2"], "100")
    members = {f"../{name}.gz": gzip.compress(content) for name, content in SCANS.items()}
    members |= {"a0.CHP.gz": b"other", "._a0.CEL": b"resource fork"}
    write_files(tmp_path, {"RAW.tar": packed_tar(members), "a.tgz": packed_tar(members, "w:gz")})
    shutil.make_archive(tmp_path / "a", "zip", tmp_path, "cels")
    for name in ("RAW.tar", "a.tgz", "a.zip"):
        np.testing.assert_array_equal(summarised(tmp_path / name, layout).values, expected.values)


TEXT, SISTER = SCANS["a0.CEL"], replace(CHIP, name="Toy_U1v2")
OTHERS = {name: content for name, content in SCANS.items() if name != "a0.CEL"}


@pytest.mark.parametrize(
    ("scan", "message"),
    [
        (TEXT.replace(b".5\t", b"x5\t", 1), r"a0.CEL is truncated or damaged: line \d+ is '.*x5"),
        (TEXT.replace(b"25\r\n  7\t", b"25  7\t", 1), "a0.CEL .* line 24 is"),
        (TEXT[:-2000], "a0.CEL is truncated"),
        (SCANS["a1.CEL"][:-9], "a0.CEL is truncated"),
        (gzip.compress(SCANS["a2.CEL"])[:-9], "a0.CEL is truncated"),
        (b"", "a0.CEL is empty"),
        (CHIP.text_cel(VALUES[1]), "a1.CEL is the same scan as .*a0.CEL"),
        (SISTER.text_cel(VALUES[0]), "a1.CEL is a scan of Toy_U1 .*a0.CEL of Toy_U1v2"),
        (replace(CHIP, rows=10**9).console_cel(VALUES[0]), "announces 60 by 1,000,000,000 cells"),
        (CHIP.binary_cel(np.full(2040, 5.0)), "a0.CEL is a failed scan"),
        (CHIP.binary_cel(np.append(VALUES[0][1:], np.nan)), "x = 59, y = 33 has the intensity nan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_scans(tmp_path, scan, message):
    layout = write_files(tmp_path / "library", LAYOUTS["text"])
    with pytest.raises(InputError, match=message):
        summarised(write_files(tmp_path / "cels", OTHERS | {"a0.CEL": scan}), layout)


@pytest.mark.parametrize(
    ("library", "message"),
    [
        (None, r"scan of Toy_U1.*--layout.*Bioconductor \(toyu1cdf\)"),
        ({"x": SISTER.text_cdf()}, "layout of Toy_U1v2, but .* scan of Toy_U1"),
        ({"Toy_U1v2.CDF": SISTER.binary_cdf()}, "layout of Toy_U1v2, but"),
        ({"x": replace(CHIP, columns=34, rows=60).text_cdf()}, "34 by 60 cells, but .* 60 by 34"),
        ({"x": CHIP.text_cdf()[:-500]}, "truncated"),
        ({"toy.pgf": CHIP.library()["toy.pgf"]}, "0 CLF files"),
        ({}, "0 chip layouts"),
    ],
)
def test_bad_layouts(tmp_path, library, message):
    layout = None if library is None else write_files(tmp_path / "library", library)
    with pytest.raises(InputError, match=message):
        summarised(write_files(tmp_path / "cels", SCANS), layout)


def test_an_empty_folder_and_a_tar_cut_between_files(tmp_path):
    with pytest.raises(InputError, match="has no CEL file"):
        summarised(tmp_path, None)
    cut = packed_tar(SCANS)[: 512 + -(-len(TEXT) // 512) * 512]
    with pytest.raises(InputError, match="truncated"):
        summarised(write_files(tmp_path, {"a.tar": cut}) / "a.tar", None)


def test_a_brainarray_layout_serves_the_second_version_of_an_exon_chip(tmp_path):
    chip = replace(CHIP, name="HuEx-1_0-st-v2")
    scans = {f"a{i}.CEL": chip.binary_cel(values) for i, values in enumerate(VALUES)}
    write_files(tmp_path, {"p.tar.gz": chip.r_package("huex10sthsentrezgcdf")})
    assert summarised(
        write_files(tmp_path / "cels", scans), tmp_path / "p.tar.gz"
    ).values.shape == (80, 3)


@pytest.mark.parametrize("given", ["", "HTA-2_0.r1.pgf"])
def test_the_mps_of_an_hta_chip_is_found(tmp_path, given):
    pgf, clf, mps = LAYOUTS["mps"].values()
    junctions = b"".join(mps.splitlines(keepends=True)[:5])
    files = {"pgf": pgf, "clf": clf, "Psrs.mps": mps, "PsrsJucs.mps": junctions}
    write_files(tmp_path, {f"HTA-2_0.r1.{ending}": content for ending, content in files.items()})
    assert layout_of(tmp_path / given) == {n: sorted(cells) for n, cells in CHIP.probesets.items()}


@pytest.mark.parametrize("listed", [False, True])
def test_row_major_is_in_doubt_unless_the_cells_are_listed(tmp_path, listed):
    files, journal = CHIP.library(listed=listed), Journal(quiet=True)
    files["toy.clf"] = files["toy.clf"].replace(b"#%order=col_major\n", b"")
    files["toy.clf"] = files["toy.clf"].replace(b"#%rows", b"#%order=row_major\n#%rows")
    read_layout(Source.at(write_files(tmp_path, files)), journal)
    assert any(note.warning for note in journal.notes) != listed
