import numpy as np
import pandas as pd

import pycoop

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(40, 6)), columns=list("abcdef"))
y = X[["a", "b", "c"]].sum(axis=1) + rng.normal(size=40) / 2
genes = pd.Series(
    {"a": "G1", "d": "G2", "b": "G1", "e": "G2", "c": "G1", "f": "G2"}
)  # annotation order
path = pycoop.fit_path(X, y, genes, penalty="group")
model = pycoop.CoopRegressor(genes, penalty="group", alpha=path.alphas[10]).fit(X, y)
print("fit_path ", path.coefs[10].round(2))
print("estimator", model.coef_.round(2))
