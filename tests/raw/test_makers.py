"""Every maker's numbers against R's, and Agilent's and Illumina's files from start to end."""

import gzip
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pycoop
from pycoop.cli import main
from tests.raw.chips import Chip, packed_tar, write_files
from tests.raw.slides import Slide, beads, interleaved, write_slides
from tests.support import (
    NO_VALIDATION,
    ROOT,
    external,
    flags,
    read,
    run,
    run_record,
    table,
    warnings_of,
)

SCANS, SLIDE = ROOT / "tests/raw/scans", Slide()
FAST = NO_VALIDATION | {"methods": "elastic_coop"}
AGILENT = {f"a{i}.txt": SLIDE.scan(i) for i in range(3)}
SIGNALS, P_VALUES = beads()
NEQC = {"preprocess": "neqc"}


def matrix_in(path):
    return pd.read_csv(path, sep="\t", index_col=0)


def preprocessed(folder, raw, **options):
    assert main(["preprocess", str(raw), *flags(options), "--output", str(folder / "m.tsv")]) == 0
    return matrix_in(folder / "m.tsv")


def assert_near(ours, theirs, within):
    assert ours.shape == theirs.shape
    assert_allclose(ours.loc[theirs.index], theirs, rtol=0, atol=within)


def saved(folder, frame, name="beads.tsv"):
    frame.to_csv(folder / name, sep="\t")
    return folder / name


@pytest.mark.parametrize(
    ("raw", "options", "reference", "within"),
    [
        ("affymetrix", {"layout": SCANS / "Toy_U1.cdf.gz"}, "rma.tsv", 1e-6),
        ("agilent", {}, "normexp.tsv", 0.01),
        ("illumina.tsv.gz", NEQC, "neqc.tsv", 1e-6),
    ],
)
def test_made_up_scans_get_rs_values(tmp_path, raw, options, reference, within):
    assert_near(
        preprocessed(tmp_path, SCANS / raw, **options), matrix_in(SCANS / reference), within
    )


@pytest.mark.parametrize(
    ("name", "raw", "options", "within"),
    [
        ("clariom_s", "", {"layout": "layout.zip"}, 6e-5),
        ("agilent_one_colour", "", {}, 0.01),
        ("illumina_nonnormalized", "GSE47363_non-normalized.txt.gz", NEQC, 0.002),
    ],
)
def test_real_scans_get_rs_values(tmp_path, name, raw, options, within):
    folder = external(f"data/raw/{name}")
    options = {k: folder / v if k == "layout" else v for k, v in options.items()}
    ours = preprocessed(tmp_path, folder / raw, **options)
    assert_near(ours, matrix_in(folder / "ref.tsv.gz"), within)


def test_agilents_files_are_known_by_their_content(tmp_path):
    expected = preprocessed(tmp_path, write_files(tmp_path / "scans", AGILENT))
    members = {f"{name}.gz": gzip.compress(content) for name, content in AGILENT.items()}
    write_files(tmp_path, {"RAW.tar": packed_tar(members | {"GPL1_old.txt": b"ID\tGENE\n"})})
    shutil.make_archive(tmp_path / "a", "zip", tmp_path, "scans")
    saved_again = [
        lambda text: b"\xef\xbb\xbf" + text.replace(b"\r\n", b"\n"),
        lambda text: text[text.index(b"FEATURES") :].replace(b".", b",") + b"*\r\n",
        lambda text: text + b"\t" * 11 + b"\r\n",
    ]
    others = {f"a{i}": save(AGILENT[f"a{i}.txt"]) for i, save in enumerate(saved_again)}
    for raw in ("RAW.tar", "a.zip", write_files(tmp_path / "others", others)):
        pd.testing.assert_frame_equal(preprocessed(tmp_path, tmp_path / raw), expected)
        assert_allclose(pycoop.read_study(tmp_path / raw).X, expected.T)


FIRST = AGILENT["a0.txt"]
LINES = FIRST.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("scan", "message"),
    [
        (
            replace(SLIDE, extra={"rMedianSignal": 1}).scan(0),
            "a0.txt is a scan in two colours.*ratios",
        ),
        (
            replace(SLIDE, extra={"gTotalGeneSignal": 1}).scan(0),
            "a0.txt is a scan of a miRNA array",
        ),
        (
            replace(SLIDE, design="054321").scan(0),
            "a1.txt is a scan of the design 012345, but .*a0",
        ),
        (replace(SLIDE, repeats=61).scan(0), "a1.txt has the probe A_659 as feature"),
        (
            Chip.of().binary_cel(Chip.of().intensities(0)),
            "a1.txt is an Agilent .*a0.txt is an Affy",
        ),
        (FIRST[:-12], "a0.txt is truncated or damaged: line 810 has"),
        (b"".join(LINES[:-100]), "a0.txt is truncated: it has 700 features"),
        (b"".join(LINES[:10]), "a0.txt is truncated"),
        (FIRST[:100], "a0.txt is truncated or damaged: it has no table of FEATURES"),
        (b"", "a0.txt is truncated"),
        (gzip.compress(FIRST)[:-500], "a0.txt is truncated"),
        (gzip.compress(FIRST)[:20], "a0.txt is truncated"),
        (FIRST.replace(b".5\t", b"x5\t", 3), r"a0.txt .*: line \d+ has '\d+x5' for a number"),
        (FIRST.replace(b"gBGMedianSignal", b"other"), "a0.txt has no column gBGMedianSignal"),
        (replace(SLIDE, extra={"gMedianSignal": 5, "gBGMedianSignal": 5}).scan(0), "a failed scan"),
        (FIRST.decode().encode("utf-16"), "a0.txt was saved again"),
        (FIRST.replace(b"\t", b";"), "a0.txt was saved again"),
        (AGILENT["a1.txt"], "a1.txt is the same scan as .*a0.txt"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_agilent_scans(tmp_path, scan, message):
    with pytest.raises(pycoop.InputError, match=message):
        pycoop.read_study(write_files(tmp_path, AGILENT | {"a0.txt": scan}))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("excerpt_GSM361301.agilent.txt", "two colours"),
        ("agilent_miRNA_251911812798_1_2.txt.gz", "miRNA"),
        ("excerpt_GSM1662306.agilent2.txt", "truncated"),
    ],
)
def test_real_scans_of_other_kinds(name, message):
    with pytest.raises(pycoop.InputError, match=message):
        pycoop.read_study(external(f"data/raw/agilent_others/{name}"))


def test_a_run_from_agilents_scans_has_their_genes_and_their_quality(tmp_path):
    files = write_slides(tmp_path, SLIDE)
    poor = {
        "GSM2_x.txt": SLIDE.scan(2, AnyColorPrcntFeatNonUnifOL=3.1, barcode="251234510000_1_2"),
        "GSM4_x.txt": SLIDE.scan(4, IsGoodGrid=0, barcode="251234510000_1_4"),
    }
    write_files(files["expr"], poor)
    out = run(tmp_path / "out", **files, **FAST)
    genes = table(out, "differential")
    assert set(genes["gene"][:3]) == {"GENE0", "GENE1", "GENE2"}
    assert genes.set_index("gene")["description"]["GENE0"] == '5\' "part" of gene 0, mRNA'
    assert not genes.set_index("gene")["has_gene"]["A_49"]
    arrays = table(out, "arrays").set_index("sample")
    assert list(arrays.index[arrays["flags"] != ""]) == ["GSM2_x", "GSM4_x"]
    assert arrays.loc["GSM2_x", "uneven_features"] == 0.031
    checks = " ".join(check["message"] for check in run_record(out)["checks"])
    assert "no clear link of the class with 'scan date', 'slide'" in checks
    page = (out / "report.html").read_text()
    assert all(text in page for text in ("3.10%", "Residuals of GSM2_x", "Ritchie ME"))
    pycoop.Results.load(out).save(tmp_path / "again")
    for name in ("preprocessed.tsv", "report.html", "models/elastic_coop.json"):
        assert (tmp_path / "again" / name).read_bytes() == (out / name).read_bytes()
    annot = pd.Series("OWN", [f"A_{probe}" for probe in range(660)]) + np.arange(660).astype(str)
    assert pycoop.read_study(files["expr"], annot=annot).var["gene"].iloc[0] == "OWN0"


def test_a_slide_for_each_class_casts_doubt(tmp_path):
    files = write_slides(tmp_path, SLIDE)
    scans = {
        f"GSM{i}_x.txt": SLIDE.scan(i, 2 * (i % 2), f"25123451000{i % 2}_1_1") for i in range(12)
    }
    write_files(files["expr"], scans)
    assert "'slide'" in run_record(run(tmp_path / "out", **files, **FAST))["verdict"]["headline"]


@pytest.mark.parametrize(
    "form",
    [
        interleaved(SIGNALS, P_VALUES),
        interleaved(SIGNALS, 1 - P_VALUES, "{}", "Detection"),
        interleaved(SIGNALS, P_VALUES, "{}.AVG_Signal", "{}.Detection Pval"),
        interleaved(SIGNALS, 1 - P_VALUES, "AVG_Signal-{}", "Detection-{}"),
        interleaved(SIGNALS, P_VALUES, "{}", "{} .Detection Pval"),
        interleaved(SIGNALS, P_VALUES, "{}", "{}_p-value"),
        interleaved(SIGNALS, P_VALUES, "{}", "Det"),
        interleaved(SIGNALS, P_VALUES, "{}", "{}.P"),
        interleaved(P_VALUES, SIGNALS, "Detection Pval", "{}"),
        interleaved(SIGNALS, P_VALUES).rename_axis(None).assign(SYMBOL="A"),
        SIGNALS.join(P_VALUES.iloc[:, ::-1].add_suffix(".Detection.Pval")),
        SIGNALS.join(P_VALUES.iloc[:, ::-1].add_suffix("_p")),
        interleaved(SIGNALS, P_VALUES).assign(PROBE_START=np.arange(600) * 37 % 500),
        interleaved(SIGNALS, P_VALUES).join((SIGNALS / 10).add_suffix(".BEAD_STDERR")),
        interleaved(SIGNALS, P_VALUES, "{}.AVG_Signal", "{}.Detection Pval")
        .join((0 * SIGNALS + 1).add_suffix(".NARRAYS"))
        .join((SIGNALS / 10).add_suffix(".BEAD_STDERR")),
    ],
    ids=lambda form: "|".join(form.columns[[0, 1, -1]]),
)
def test_illuminas_headers(tmp_path, form):
    expected = preprocessed(tmp_path, saved(tmp_path, interleaved(SIGNALS, P_VALUES)), **NEQC)
    assert list(expected) == list(SIGNALS)
    pd.testing.assert_frame_equal(preprocessed(tmp_path, saved(tmp_path, form), **NEQC), expected)
    assert_allclose(pycoop.read_study(form, **NEQC).X, expected.T)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (SIGNALS, "beads.tsv has no detection p-values"),
        (interleaved(SIGNALS, P_VALUES).iloc[:, :-1], "follow the signals of s3;"),
        (interleaved(np.log2(SIGNALS), P_VALUES), "look logged already"),
        (
            interleaved(SIGNALS, (P_VALUES > 0.05) * 1),
            "array s0: its detection p-values hardly vary",
        ),
        (interleaved(SIGNALS, P_VALUES[::-1].set_axis(SIGNALS.index)), "follow the signals of s0"),
        (interleaved(SIGNALS.assign(s1=np.nan), P_VALUES), "signals of s1;"),
        (
            interleaved(SIGNALS.assign(s2=np.log2(SIGNALS["s2"])), P_VALUES),
            r"logged already \(s2\)",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_illumina_tables(tmp_path, form, message):
    with pytest.raises(pycoop.InputError, match=message):
        pycoop.read_study(saved(tmp_path, form), **NEQC)


def test_neqc_is_for_tables_and_a_table_needs_neqc(tmp_path, capsys):
    with pytest.raises(pycoop.InputError, match="is for Illumina's tables"):
        pycoop.read_study(SCANS / "agilent", **NEQC)
    assert main(["preprocess", str(SCANS / "illumina.tsv.gz")]) == 2
    assert "add --preprocess neqc" in capsys.readouterr().err


def bead_study(folder, seed=0):
    folder.mkdir(exist_ok=True)
    signals, p_values = beads(12, seed=seed)
    sheet = pd.DataFrame({"class": ["normal", "tumor"] * 6}, signals.columns.rename("sample"))
    return {
        "expr": saved(folder, interleaved(signals, p_values)),
        "samples": saved(folder, sheet, "s"),
    }


def test_without_the_option_a_table_is_read_as_it_is_with_advice(tmp_path):
    study, notes = read(**bead_study(tmp_path))
    assert_allclose(study.X, np.log2(beads(12)[0].T))
    assert "--preprocess neqc" in notes["neqc_unused"].message
    assert "neqc_unused" not in read(**bead_study(tmp_path), **NEQC)[1]


def test_an_array_with_few_detected_probes_is_named(tmp_path):
    files, (signals, p_values) = bead_study(tmp_path), beads(12)
    weak = signals["s3"].median() + (signals["s3"] - signals["s3"].median()) / 50
    signals["s3"] = (weak + np.random.default_rng(0).normal(0, 12, 600)).round(1)
    p_values["s3"] = (
        np.random.default_rng(1).normal(weak.median(), 12, (200, 1)) > signals["s3"].to_numpy()
    ).mean(axis=0)
    saved(tmp_path, interleaved(signals, p_values))
    warnings = run_record(run(tmp_path / "out", **files, **NEQC, **FAST))["warnings"]
    assert any("Few probes are above the background on s3" in note["message"] for note in warnings)


@pytest.mark.parametrize("maker", ["normexp", "neqc"])
def test_one_new_array_is_scored_alone_and_so_is_a_cohort(tmp_path, maker):
    if maker == "neqc":
        files, other = bead_study(tmp_path) | NEQC, bead_study(tmp_path / "other", seed=1)
        one = saved(tmp_path, interleaved(*(part[["s3"]] for part in beads(12))), "one.tsv")
    else:
        files, other = write_slides(tmp_path, SLIDE), write_slides(tmp_path / "other", SLIDE)
        write_files(
            other["expr"], {f"GSM{i}_x.txt": SLIDE.scan(50 + i, 2 * (i % 2)) for i in range(12)}
        )
        one = files["expr"] / "GSM3_x.txt"
    out = run(tmp_path / "out", **files, **{f"cohort_{k}": v for k, v in other.items()}, **FAST)
    assert table(out, "performance", estimate="external")["error"].item() == 0
    assert not [kind for kind in warnings_of(out) if kind.startswith("cohort")]
    model = out / "models/elastic_coop.json"
    assert json.loads(model.read_text())["preprocessing"][maker]["probes"] in (600, 800)

    def log_odds(expr):
        assert main(["predict", str(model), *flags({"expr": expr, "output": tmp_path / "p"})]) == 0
        probability = matrix_in(tmp_path / "p")["probability"]
        return np.log(probability / (1 - probability))

    alone, joint = log_odds(one), log_odds(out / "preprocessed.tsv")
    assert_allclose(alone, joint[alone.index], atol=1e-3)
    assert_allclose(log_odds(files["expr"]), joint, atol=1e-3)


def test_the_matrix_never_replaces_a_scan(tmp_path):
    folder = write_files(tmp_path, AGILENT)
    assert main(["preprocess", str(folder), "--output", str(folder / "a0.txt")]) == 2
    assert (folder / "a0.txt").read_bytes() == FIRST


def test_names_above_genomestudios_titles(tmp_path):
    text = interleaved(SIGNALS, P_VALUES, "AVG_Signal").to_csv(sep="\t")
    (tmp_path / "t").write_text("".join(f"\t{name}\t" for name in SIGNALS) + "\n" + text)
    assert list(preprocessed(tmp_path, tmp_path / "t", **NEQC)) == list(SIGNALS)


def test_what_would_change_neqcs_values_gets_a_warning(caplog):
    swapped = P_VALUES.rename(columns={"s0": "s2", "s2": "s0"})
    ours = pycoop.read_study(interleaved(SIGNALS, swapped, "{}", "{}.Detection Pval"), **NEQC)
    assert_allclose(ours.X, pycoop.read_study(interleaved(SIGNALS, P_VALUES), **NEQC).X)
    assert "s0 are those titled 's2.Detection Pval'" in caplog.text
    assert "filtered" not in caplog.text
    pycoop.read_study(interleaved(SIGNALS, P_VALUES)[P_VALUES.min(axis=1) < 0.02], **NEQC)
    assert "If it was filtered" in caplog.text


def test_a_slide_is_never_taken_for_the_class(tmp_path):
    with pytest.raises(pycoop.InputError, match="Found no classes"):
        read(expr=write_slides(tmp_path, SLIDE)["expr"])


def test_scans_in_a_subfolder_are_not_passed_over_in_silence(tmp_path, caplog):
    write_files(write_files(tmp_path, AGILENT) / "redo", {"b.txt": SLIDE.scan(9)})
    assert len(pycoop.read_study(tmp_path)) == 3
    assert "and not redo/b.txt" in caplog.text


def test_a_poor_new_array_gets_a_warning(tmp_path, caplog):
    files = write_slides(tmp_path, SLIDE)
    results = pycoop.analyse(files["expr"], samples=files["samples"], **FAST)
    results.predict(write_files(tmp_path, {"new.txt": SLIDE.scan(99, IsGoodGrid=0)}) / "new.txt")
    assert "no good grid on new" in caplog.text
