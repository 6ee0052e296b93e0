"""Each fault gets one error that names the file and the place."""

import gzip
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pycoop.io.text import encoding, source
from pycoop.messages import InputError
from tests.io import forms
from tests.support import Toy, read, write_rows

TOY = Toy.of()


def text(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()


def edited(rows, line, column, cell):
    rows[line - 1][column - 1] = cell
    return text(rows)


MATRIX = text(TOY.matrix_rows())
GCT, SERIES = (forms.MATRICES[name][0](TOY) for name in ("gct 1.2", "series matrix"))
FAULTS = [
    ("expr", b"", "is empty"),
    ("expr", b"\x00\x01\x02\xff" * 99, "binary data"),
    ("expr", b"<!DOCTYPE html><p>Not found", "web page"),
    ("expr", b"\x89HDF\r\n\x1a\n", "truncated, or is not an h5ad"),
    ("expr", b"PK\x03\x04 cut", "truncated or damaged"),
    ("expr", gzip.compress(MATRIX)[:-40], "truncated or damaged"),
    ("expr", MATRIX[:-30], r"on line 41 \(1039_at\).*truncated"),
    (
        "expr",
        edited(TOY.matrix_rows(), 9, 4, "high"),
        r"'high' on line 9 \(1007_at\), column 4 \(s02\)",
    ),
    ("expr", edited(TOY.matrix_rows(), 2, 2, "-Inf"), "'-Inf' on line 2"),
    ("expr", edited(TOY.matrix_rows(), 5, 2, "1e999"), "'1e999' on line 5"),
    ("expr", edited(TOY.matrix_rows(), 5, 2, "1_0"), "'1_0' on line 5"),
    ("expr", edited(TOY.matrix_rows(), 5, 2, "7,5"), "'7,5' on line 5"),
    ("expr", edited(TOY.matrix_rows(), 5, 2, "7\t5"), "18 cells on line 5"),
    ("expr", edited(TOY.matrix_rows(), 1, 6, "s01"), "sample id s01, at columns 3 and 6"),
    ("expr", edited(TOY.matrix_rows(), 1, 6, ""), "no sample name at column 6"),
    (
        "expr",
        text(
            [*row, "s16" if i == 0 else 7.5 if i > 30 else "low"]
            for i, row in enumerate(TOY.matrix_rows())
        ),
        "'low' on line 2",
    ),
    ("expr", text(TOY.matrix_rows()[1:]), "Add a header row"),
    ("expr", text(TOY.annotation_rows()), "not an expression matrix"),
    (
        "expr",
        text([["probe", "a", "b"], ["x", "1,234", "12"], ["y", "980", "5"]]),
        "decimals or thousands",
    ),
    ("expr", text(GCT[:-3]), "announces 40 probes on line 2, but has 37"),
    ("expr", text([["#1.2"], [10**6, 10**4], GCT[2]]), "over the limit"),
    ("expr", text(SERIES[:-4]), "truncated: it stops at line 42"),
    ("expr", text([*SERIES[:5], SERIES[-1]]), "no data rows"),
    ("expr", text(forms.family_rows(TOY)[:-45]), "no table for s15"),
    (
        "expr",
        b"Illumina Inc. GenomeStudio version 1.9.0\nNormalization = none\n",
        "preamble but no table",
    ),
    ("annot", text([["ID", "Symbol"], ["ILMN_1", "A"], ["ILMN_2", "B"]]), "1000_at.*ILMN_1"),
    (
        "annot",
        text([["ID", "a", "b"], *([p, 1, 2] for p in TOY.probes)]),
        "no gene column.*--gene_column",
    ),
    ("annot", text(forms.platform_rows(TOY)[:-5]), "truncated"),
    ("samples", text(TOY.sheet_rows()[:-2]), "no row for 2 of the 16 samples.*s14, s15"),
    ("samples", edited(TOY.sheet_rows(), 5, 1, "s00"), "sample id s00, at lines 2 and 5"),
    ("samples", text([["sample", "class"], ["other", "a"]]), "none of the samples.*s00.*other"),
    ("samples", b"4 2 1\n# a b\n0 0 1 1\n", "4 labels, but .* has 16 samples"),
    ("samples", b"16 2 1\n# a b\n0 0 1\n", "announces 16 samples"),
]


@pytest.mark.parametrize(
    ("option", "content", "message"), FAULTS, ids=[fault[2] for fault in FAULTS]
)
def test_faults(tmp_path, option, content, message):
    (tmp_path / "faulty").write_bytes(content)
    with pytest.raises(InputError, match=f"faulty.*{message}"):
        read(**TOY.write(tmp_path) | {option: tmp_path / "faulty"})


def test_absent_files_and_folders(tmp_path):
    for path, message in ((tmp_path / "absent", "does not exist"), (tmp_path, "is a folder")):
        with pytest.raises(InputError, match=message):
            read(expr=path)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (source, "MAX_VALUES", MATRIX),
        (source, "MAX_UNPACKED_BYTES", gzip.compress(b"a\t1\n" * 10_000)),
        (encoding, "_LONGEST_LINE", gzip.compress(b"a" * 10_000)),
    ],
    ids=["values", "unpacked", "line"],
)
def test_limits(tmp_path, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 500)
    (tmp_path / "large").write_bytes(content)
    with pytest.raises(InputError, match="over the limit"):
        read(expr=tmp_path / "large")


def test_a_file_far_over_the_limit_is_refused_from_its_start(tmp_path):
    """Its end is damaged, which would be the error if it were read that far."""
    block = gzip.compress((b"p" + b"\t7.5" * 1000 + b"\n") * 5000, 1)
    (tmp_path / "large").write_bytes(block * 100 + block[:99])
    with pytest.raises(InputError, match=r"about [45].\de\+08 cells, over the limit"):
        read(expr=tmp_path / "large")


def test_serial_ids_of_another_platform_are_refused(tmp_path, toy):
    toy.probes = list(map(str, range(40)))
    rows = forms.MATRICES["series matrix"][0](toy)
    rows.insert(1, ["!Sample_platform_id", *["GPL2"] * 16])
    with pytest.raises(InputError, match=r"\(GPL1\) is not the annotation.*GPL2"):
        read(
            expr=write_rows(tmp_path / "m", rows),
            annot=write_rows(tmp_path / "a", forms.platform_rows(toy)),
        )


SMALL = Toy.of(3, 3, 8)
SOUND = [
    *(("expr", text(rows(SMALL))) for rows, *_ in forms.MATRICES.values()),
    ("expr", text(forms.family_rows(SMALL))),
    *(("annot", text(rows(SMALL))) for rows in (*forms.ANNOTATIONS.values(), forms.platform_rows)),
    *(("samples", text(rows(SMALL))) for rows in forms.SHEETS.values()),
    ("samples", b"6 2 1\n# a b\n0 0 0 1 1 1\n"),
]


@settings(max_examples=500)
@given(
    file=st.sampled_from(SOUND),
    start=st.floats(0, 1),
    length=st.sampled_from([0, 1, 7, 60, 10_000]),
    patch=st.sampled_from([b"", b"\n", b"\t", b'"', b"#", b",", b"\xe9", b"NA"]),
)
def test_damage_never_ends_in_a_traceback(file, start, length, patch):
    option, content = file
    cut = int(start * len(content))
    with tempfile.TemporaryDirectory() as folder:
        files = SMALL.write(Path(folder))
        files[option].write_bytes(content[:cut] + patch + content[cut + length :])
        try:
            outcome = read(**files)[1]["matrix"].message
        except InputError as error:
            outcome = str(error)
        assert folder in outcome
