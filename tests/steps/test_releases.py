"""What release 0.2 stored still opens whole. Never write tests/stored/v1-0.2 again.

Its study has pairs, given both as --subject and as a covariate, and a cohort.
"""

import pickle
import warnings

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning

import pycoop
from pycoop.cli import main
from tests.support import ROOT, flags, run_record, table

STORED = ROOT / "tests/stored/v1-0.2"


def test_a_model_predicts_as_it_did(tmp_path):
    files = {"expr": STORED / "matrix.tsv", "samples": STORED / "samples.tsv"}
    model, output = STORED / "results/models/elastic_coop.json", tmp_path / "predictions.tsv"
    assert main(["predict", str(model), *flags(files | {"output": output})]) == 0
    assert_allclose(*(table(folder, "predictions")["probability"] for folder in (tmp_path, STORED)))


def test_a_folder_is_saved_again_as_it_was(tmp_path):
    stored = STORED / "results"
    pycoop.Results.load(stored).save(tmp_path)
    for file in [*stored.glob("*.tsv"), *stored.glob("models/*")]:
        assert (tmp_path / file.relative_to(stored)).read_bytes() == file.read_bytes(), file.name
    assert run_record(tmp_path) == run_record(stored)


def test_its_study_is_analysed_again():
    results = pycoop.analyse(STORED / "results/study.h5ad", subject="patient", methods="coop")
    assert results.ranking["t"].to_numpy() == pytest.approx(
        table(STORED / "results", "ranking")["t"]
    )


def test_a_pickled_classifier_predicts_and_refits():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        classifier, X, expected = pickle.loads((STORED / "classifier.pickle").read_bytes())
    assert_allclose(classifier.predict_proba(X), expected)
    assert_allclose(clone(classifier).fit(X, [0, 1] * 8).predict_proba(X), expected, atol=1e-4)
