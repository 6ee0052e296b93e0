"""Downloads from a mock of GEO."""

import gzip
import os
import shlex
from dataclasses import replace

import pytest

import pycoop
from pycoop.cli import main
from pycoop.io.geo import download
from tests.geo import ANNOTATION, OWN_TABLE, Geo, mock_geo, platform_text, series_text
from tests.io import forms
from tests.support import NO_VALIDATION, Toy, run, run_record, table, warnings_of

QUICK = NO_VALIDATION | {"methods": "coop"}
PAGE = b"<!DOCTYPE html><html>Could not find a public or private accession</html>"


@pytest.fixture(autouse=True)
def pauses(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    waited = []
    monkeypatch.setattr(download.time, "sleep", waited.append)
    return waited


def cached(tmp_path):
    return sorted(path.name for path in tmp_path.glob("cache/*"))


def refusal(capsys, *words):
    assert main(["check", *words]) == 2
    captured = capsys.readouterr()
    assert "warning" not in captured.out
    return captured.err.splitlines()


def test_a_series_brings_its_platform_and_then_needs_no_network(tmp_path, geo, toy):
    geo.add_toy(toy)
    first = run(tmp_path / "first", expr="GSE27174", **QUICK)
    assert set(table(first, "ranking")["gene"]) == set(toy.genes)
    assert run_record(first)["inputs"]["expr"]["name"] == "GSE27174"
    geo.requests.clear()
    assert list(pycoop.read_study("gse27174").var["gene"]) == toy.genes
    assert not geo.requests


def test_a_data_set_and_a_platform_without_geos_annotation(tmp_path, geo, toy):
    toy.samples = [f"GSM{i}" for i in range(16)]
    text = "".join("\t".join(map(str, row)) + "\n" for row in forms.data_set_rows(toy))
    geo.files["/geo/datasets/GDSnnn/GDS507/soft/GDS507.soft.gz"] = gzip.compress(text.encode())
    assert list(pycoop.read_study("GDS507").var["gene"]) == toy.genes
    assert len(geo.requests) == 1
    geo.files[OWN_TABLE] = platform_text(toy).encode()
    geo.faults[OWN_TABLE] = ["closed"]
    study = pycoop.read_study(toy.write(tmp_path)["expr"], annot="GPL97")
    assert list(study.var["gene"]) == toy.genes


def test_a_file_of_that_name_wins_and_files_touch_no_network(tmp_path, geo, toy):
    (tmp_path / "GSE27174").write_text(series_text(toy))
    out = run(tmp_path / "out", expr="GSE27174", **QUICK)
    assert "--annot GPL97" in warnings_of(out)["no_annotation"]
    assert not geo.requests


def test_passing_faults_are_tried_again_with_longer_pauses(geo, toy, pauses):
    geo.faults[geo.add_toy(toy)] = [429, 503, "cut", "closed"]
    assert pycoop.read_study("GSE27174").shape == (16, 40)
    assert pauses == [0.5, 1, 2, 4]


@pytest.mark.parametrize("fault", [500, "cut", "closed"])
def test_a_lasting_fault_leaves_nothing_in_the_cache(tmp_path, geo, toy, capsys, fault):
    geo.faults[geo.add_toy(toy)] = [fault] * 9
    (line,) = refusal(capsys, "--expr", "GSE27174")
    assert "Cannot download GSE27174" in line
    assert not cached(tmp_path)


def test_no_network(tmp_path, monkeypatch, capsys):
    with Geo() as closed:
        monkeypatch.setenv("PYCOOP_GEO_URL", closed.url)
    (line,) = refusal(capsys, "--expr", "GSE27174")
    assert ("no connection" in line, "give its path" in line) == (True, True)


def test_a_proxy_is_used(tmp_path, geo, toy, monkeypatch):
    geo.add_toy(toy)
    with mock_geo(tmp_path / "cache") as proxy, monkeypatch.context() as patch:
        proxy.files = {geo.url + path: body for path, body in geo.files.items()}
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        patch.setenv("http_proxy", proxy.url)
        patch.setenv("PYCOOP_GEO_URL", geo.url)
        assert pycoop.read_study("GSE27174").shape == (16, 40)
    assert (len(proxy.requests), geo.requests) == (3, [])


@pytest.mark.parametrize("as_page", [False, True])
@pytest.mark.parametrize("accession", ["GSE27174", "GDS507", "GPL97"])
def test_an_unknown_accession(tmp_path, geo, toy, capsys, accession, as_page):
    if as_page:
        paths = ("/geo/series/GSE27nnn/GSE27174/matrix/", ANNOTATION, OWN_TABLE)
        geo.files = dict.fromkeys([*paths, "/geo/datasets/GDSnnn/GDS507/soft/GDS507.soft.gz"], PAGE)
    expr = [str(toy.write(tmp_path)["expr"]), "--annot"] * (accession == "GPL97")
    (line,) = refusal(capsys, "--expr", *expr, accession)
    assert f"no public table for {accession}" in line
    assert not cached(tmp_path)


def test_a_sequencing_series(geo, toy, capsys):
    geo.add_series(GSE27174=series_text(replace(toy, probes=[], values=toy.values[:0])))
    (line,) = refusal(capsys, "--expr", "GSE27174")
    assert "RNA-seq" in line


def test_several_platforms_give_a_command_for_each(geo, toy, capsys):
    other = series_text(Toy.of(4, 4), "GPL96")
    geo.add_toy(toy)
    geo.add_series(GSE27174_GPL96=other, GSE27174_GPL97=series_text(toy))
    _, *commands = refusal(capsys, "--expr", "GSE27174")
    assert commands == [f"pycoop check --expr GSE27174-GPL{number}" for number in (96, 97)]
    assert main(shlex.split(commands[1])[1:]) == 0
    assert "Ready: 16 samples, and 40 probes in 20 groups" in capsys.readouterr().out


@pytest.mark.parametrize("fault", ["absent", "failing", "without genes"])
def test_a_platform_that_cannot_be_had_stops_only_if_it_was_asked_for(tmp_path, geo, toy, fault):
    geo.add_toy(toy)
    if fault == "without genes":
        geo.files[ANNOTATION] = gzip.compress(platform_text(toy, "Clone").encode())
    else:
        geo.faults[ANNOTATION] = [404 if fault == "absent" else 503] * 20
    out = run(tmp_path / "out", expr="GSE27174", **QUICK)
    assert "no_annotation" in warnings_of(out)
    assert not table(out, "ranking")["has_gene"].any()
    assert main(["check", "--expr", "GSE27174", "--annot", "GPL97"]) == 2
