import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pycoop import fit_path

X = np.random.default_rng(0).normal(size=(8, 3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": np.where(X > 1, np.nan, X)}, "X contains NaN"),
        ({"X": np.asfortranarray(np.where(X > 1, np.inf, X))}, "X contains NaN, infinity"),
        ({"X": X[:, 0]}, "X must be a matrix"),
        ({"X": X * 1j}, "real numbers"),
        ({"y": X[:5, 0]}, "X has 8 rows"),
        ({"y": np.full(8, np.nan)}, "y contains NaN"),
        ({"family": "binomial"}, "0 and 1 only"),
        ({"family": "binomial", "y": np.ones(8)}, "only one class"),
        ({"family": "poisson"}, "family must be"),
        ({"penalty": "ridge"}, "penalty must be one of"),
        ({"groups": [0, 1]}, "2 labels, but X has 3 columns"),
        ({"groups": [[0], [1], [2]]}, "hashable"),
        ({"groups": [0, np.nan, 1]}, "groups contains NaN"),
        ({"group_weights": {7: 1}}, "names 7"),
        ({"group_weights": {0: -1}}, "0 or more"),
        ({"sample_weight": np.zeros(8)}, "not all zero"),
        ({"alphas": [1, 0]}, "positive"),
        ({"n_alphas": 0}, "n_alphas"),
        ({"l1_ratio": 2}, "l1_ratio"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        fit_path(**{"X": X, "y": X[:, 0], **change})


def test_sparse_input_is_refused_with_the_fix():
    with pytest.raises(TypeError, match="toarray"):
        fit_path(sparse.csr_array(X), X[:, 0])


@pytest.mark.parametrize(
    "view", [X[::2], X[:, ::-1], X[:, :1], X[:1], X.astype("f4"), X.astype(">f8")]
)
def test_any_memory_layout_gives_the_same_path(view):
    y = np.arange(len(view))
    np.testing.assert_allclose(fit_path(view, y).coefs, fit_path(view.tolist(), y).coefs, atol=1e-6)


def test_ctrl_c_interrupts_the_compiled_loop():
    script = """
import numpy as np, signal
from pycoop import fit_path
signal.signal(signal.SIGINT, signal.default_int_handler)
X = np.random.default_rng(0).normal(size=(1500, 3000))
print(flush=True)
fit_path(X, X[:, 0] + X[::-1, 1], np.arange(3000) // 5, alpha_min_ratio=1e-6, n_alphas=5000)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(1.5)
            child.send_signal(signal.SIGINT)
            error = child.communicate(timeout=60)[1]
        finally:
            child.kill()
    assert "KeyboardInterrupt" in error
    assert "allow_interrupt" in error


def test_labelled_groups_are_aligned_with_a_data_frame_by_name():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(40, 6)), columns=list("abcdef"))
    y = X[["a", "b", "c"]].sum(axis=1) + rng.normal(size=40) / 2
    genes = pd.Series({"a": "G1", "d": "G2", "b": "G1", "e": "G2", "c": "G1", "f": "G2"})
    expected = fit_path(X.to_numpy(), y, list("111222")).coefs
    for groups in (genes, genes.to_dict()):
        np.testing.assert_array_equal(fit_path(X, y, groups).coefs, expected)
    with pytest.raises(ValueError, match="no label for the columns a"):
        fit_path(X, y, genes.drop("a"))
