"""Garbled binary files are read or refused by name. PYCOOP_FUZZ sets the number of rounds."""

import os
import shutil

import numpy as np
import pytest

from pycoop.io.raw.library import read_layout
from pycoop.io.raw.scans import read_scans
from pycoop.io.text.source import Source
from pycoop.messages import InputError, Journal
from tests.raw.chips import Chip, packed_tar, write_files

CHIP = Chip.of(columns=16, rows=10, sets=6)
ROUNDS = int(os.environ.get("PYCOOP_FUZZ", "120"))
PATCHES = [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 4, bytes(4), b"\n", b"\t", b"9" * 25]
SCANS = [f(CHIP.intensities(0)) for f in (CHIP.text_cel, CHIP.binary_cel, CHIP.console_cel)]
LIBRARY = CHIP.library(listed=True, split=True)


def garbled(content, seed):
    rng, content = np.random.default_rng(seed), bytearray(content)
    for _ in range(rng.integers(1, 4)):
        place = int(len(content) * rng.random() ** 2)  # headers come first
        patch = [*PATCHES, rng.bytes(1), rng.bytes(1), b""][rng.integers(len(PATCHES) + 3)]
        content[place : place + rng.choice([len(patch)] * 6 + [0, 9, 10**6])] = patch
    return bytes(content)


def outcomes(tmp_path, name, content, read):
    refused = 0
    for seed in range(ROUNDS):
        (tmp_path / name).write_bytes(garbled(content, seed))
        try:
            read()
        except InputError as error:
            assert str(tmp_path) in str(error), seed
            refused += 1
    return refused


@pytest.mark.parametrize("form", ["text", "binary", "console", "tar", "zip"])
def test_scans(tmp_path, form):
    write_files(tmp_path, {"x": CHIP.binary_cdf()})
    shutil.make_archive(tmp_path / "z", "zip", write_files(tmp_path / "in", {"a.CEL": SCANS[1]}))
    contents = [*SCANS, packed_tar({"a.CEL": SCANS[1]}), (tmp_path / "z.zip").read_bytes()]
    content = contents[["text", "binary", "console", "tar", "zip"].index(form)]

    def read():
        sources = [Source.at(tmp_path / "a")]
        matrix = read_scans(sources, Source.at(tmp_path / "x"), Journal(quiet=True), 1)
        assert np.isfinite(matrix.values).all()

    assert outcomes(tmp_path, "a", content, read) > ROUNDS / 10


@pytest.mark.parametrize(
    "files",
    [{"x": CHIP.text_cdf()}, {"x": CHIP.binary_cdf()}, {"cdf.rda": CHIP.r_data()}]
    + [{name: content} | LIBRARY for name, content in LIBRARY.items()],
    ids=["text", "binary", "r", *LIBRARY],
)
def test_layouts(tmp_path, files):
    source, name = Source.at(write_files(tmp_path, files)), next(iter(files))
    refused = outcomes(
        tmp_path, name, files[name], lambda: read_layout(source, Journal(quiet=True))
    )
    assert refused > ROUNDS / 10
