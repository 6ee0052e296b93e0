"""Ordinal covariates on the Statlog German Credit data (Hans Hofmann; UCI repository).

python examples/german_credit.py german.data
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import log_loss
from sklearn.preprocessing import scale

from pycoop import BackwardDifferenceEncoder, CoopClassifier, CoopClassifierCV, sign_coherence

# The data's attribute numbers. An ordinal attribute's codes sort in the order of its levels.
ORDINAL = {1: "checking", 3: "history", 6: "savings", 7: "employment", 12: "property", 17: "job"}
NUMERIC = {
    2: "duration",
    5: "amount",
    8: "rate",
    11: "residence",
    13: "age",
    16: "credits",
    18: "dependants",
}
UNORDERED_CODES = ["A14", "A34", "A65", "A124"]  # "none" or "unknown": they have no rank
COSTS = {"bad": 5, "good": 1}  # of mistaking a customer of that class
LOSSES = ["deviance", "error", "weighted_error"]


def read(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, sep=r"\s+", header=None).set_axis(range(1, 22), axis=1)
    except (OSError, ValueError) as error:
        raise SystemExit(f"error: {path} is not german.data, with 21 columns ({error}).") from None
    table = table[~table.isin(UNORDERED_CODES).any(axis=1)].rename(columns=ORDINAL | NUMERIC)
    return table.assign(risk=table[21].map({1: "good", 2: "bad"}))


def score(
    model: CoopClassifierCV | CoopClassifier, X: np.ndarray, y: np.ndarray, loss: str
) -> float:
    if loss == "deviance":
        return 2 * log_loss(y, model.predict_proba(X))
    costs = [COSTS[label] if loss == "weighted_error" else 1 for label in y]
    return float(np.mean(costs * (model.predict(X) != y)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--splits", type=int, default=100)
    given = parser.parse_args()

    table = read(given.data)
    encoder = BackwardDifferenceEncoder()
    coded = encoder.fit_transform(table[list(ORDINAL.values())])
    numeric, y = table[list(NUMERIC.values())].to_numpy(float), table["risk"].to_numpy(str)
    groups = [*encoder.groups_, *NUMERIC.values()]
    print(f"{len(table)} customers; {len(groups)} columns in {len(set(groups))} groups")

    rng, rows = np.random.default_rng(0), []
    for _ in range(given.splits):
        learn, choose, test = np.array_split(rng.permutation(len(y)), 3)
        X = np.hstack([coded, numeric / numeric[learn].std(axis=0)])
        both = np.append(learn, choose)
        split = [(np.arange(len(learn)), np.arange(len(learn), len(both)))]
        for penalty in ("lasso", "group", "sparse_group", "coop"):
            for loss in LOSSES:
                search = CoopClassifierCV(
                    groups, penalty=penalty, cv=split, scoring=loss, error_costs=COSTS
                )
                alpha = search.fit(X[both], y[both]).alpha_
                model = CoopClassifier(groups, penalty=penalty, alpha=alpha).fit(X[learn], y[learn])
                rows.append((penalty, loss, score(model, X[test], y[test], loss)))
    scores = pd.DataFrame(rows, columns=["penalty", "loss", "score"])
    print(f"\nOn the test third, over {given.splits} splits into thirds to learn, choose and test:")
    print(scores.pivot_table("score", "penalty", "loss", ["mean", "std"], sort=False).round(3))

    model = CoopClassifierCV(groups).fit(np.hstack([coded, scale(numeric)]), y)
    print("\nThe coop model on all customers. Effects are on the log odds of a good risk:")
    print(encoder.effects(model.coef_[0, : coded.shape[1]]).round(3).to_string(index=False))
    print(sign_coherence(model).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
