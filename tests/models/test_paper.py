"""Small versions of the paper's simulations."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import paper_tables
from benchmarks.support_recovery import COEF, COVARIANCE, GROUPS, recovery_rate
from pycoop import check_support_recovery, simulate


@pytest.mark.parametrize("nonzeros", [5, 7, 9])
def test_simulation_has_the_papers_signal(nonzeros):
    plain, flipped = (simulate(50, nonzeros, flipped=share, random_state=1) for share in (0, 0.5))
    assert np.bincount(plain.groups, plain.coef > 0).tolist() == [nonzeros] * 3 + [0] * 7
    assert flipped.coef @ flipped.covariance @ flipped.coef == pytest.approx(3)
    assert (flipped.coef < 0).any()
    np.testing.assert_allclose(flipped.X @ flipped.coef, plain.X @ plain.coef)
    assert (flipped.y == plain.y).all()


def test_a_row_of_table_1():
    rows = [row for seed in range(150) for row in paper_tables.one_draw((7, 180, 0.0), seed)]
    table = paper_tables.compare(paper_tables.paper(1), rows).set_index("method")
    by_bic = table.loc[["lasso", "group", "coop"]]
    np.testing.assert_allclose(by_bic["rmse_x1000_ours"], by_bic["rmse_x1000"], rtol=0.05)
    np.testing.assert_allclose(
        by_bic["sign_error_percent_ours"], by_bic["sign_error_percent"], atol=1.5
    )
    assert table["rmse_x1000_ours"].idxmin() == "coop"


def test_flipped_signs_cost_the_coop_lasso_as_in_table_2():
    rows = [
        row
        for share in (0.1, 0.5)
        for seed in range(100)
        for row in paper_tables.one_draw((5, 180, share), seed)
    ]
    means = pd.DataFrame(rows).groupby("flipped")[paper_tables.SCORES].mean()
    assert (means.loc[0.5] > means.loc[0.1]).all()


def test_only_coop_recovers_the_support_where_only_its_conditions_hold():
    conditions = check_support_recovery(COVARIANCE, COEF, GROUPS)
    assert (conditions.coop, conditions.group) == (True, False)
    ratios = conditions.by_group.loc[2, ["coop_ratio", "group_ratio"]].tolist()
    assert ratios == pytest.approx([1.2 / np.sqrt(2), 1.2])
    assert recovery_rate("coop", 20, 100) < 0.8 < 0.98 < recovery_rate("coop", 2500, 100)
    assert recovery_rate("group", 2500, 100) < 0.02


@pytest.mark.parametrize(
    ("coef", "correlation", "broken"),
    [
        ([1, -1, 0], 0, "a3"),
        ([1, 1, 0], 0.3, "a5"),
        ([1, 1, 0], -0.3, None),
        ([-1, -1, 0], 0.3, "a5"),
    ],
)
def test_conditions_within_an_active_group(coef, correlation, broken):
    covariance = np.eye(3)
    covariance[0, 2] = covariance[2, 0] = correlation
    conditions = check_support_recovery(covariance, coef, ["a", "a", "a"])
    failed = [name for name in ("a3", "a4", "a5") if not conditions.by_group.loc["a", name]]
    assert failed == ([broken] if broken else [])
    assert (conditions.coop, conditions.group) == (not broken, False)
