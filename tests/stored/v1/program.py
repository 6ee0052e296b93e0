"""A program for release 0.1, which printed program.txt. Its argument is this folder."""

import json
import sys
from pathlib import Path

import pandas as pd

import pycoop
from pycoop.cli import main

draw = pycoop.simulate(120, 7, random_state=0)
path = pycoop.fit_path(draw.X, draw.y, draw.groups, penalty="coop", n_alphas=10)
print(path.coefs[4, :6].round(3))
model = pycoop.CoopClassifierCV(draw.groups, rule="1se").fit(draw.X, draw.y > 0)
print(round(model.alpha_, 4), model.predict_proba(draw.X[:2]).round(3).tolist())
print(pycoop.sign_coherence(model)[["group", "coherence"]].to_numpy().tolist())
print(round(pycoop.CoopRegressorIC(draw.groups).fit(draw.X, draw.y).alpha_, 4))

matrix, samples = (str(Path(sys.argv[1], name)) for name in ("matrix.tsv", "samples.tsv"))
main(
    [
        "run",
        "--expr",
        matrix,
        "--samples",
        samples,
        "--label",
        "status",
        "--gene_column",
        "probe",
        "--methods",
        "coop",
        "--repeats",
        "0",
    ]
)
print(pd.read_csv("results/ranking.tsv", sep="\t")["probe"][:3].tolist())
print(json.loads(Path("results/run.json").read_text())["options"]["methods"])
main(["predict", "results/models/coop.json", "--expr", matrix, "--output", "new.tsv"])
print(pd.read_csv("new.tsv", sep="\t")["predicted"][[0, 1]].tolist())
