"""A program for release 0.3, which printed program.txt. Its argument is this folder."""

import sys
from pathlib import Path

import pycoop

folder = Path(sys.argv[1])
study = pycoop.read_study(folder / "matrix.tsv", samples=folder / "samples.tsv")
brief = {"methods": "coop", "repeats": 1, "permutations": 0, "subsamples": 0, "cpus": 1}
results = pycoop.analyse(study, time="months", event="relapse", **brief)
print(results.differential[["gene", "hazard_ratio"]][:2].round(2).to_numpy().tolist())
print(results.predict(study)["risk"].nlargest(3).round(2).to_dict())
results = pycoop.analyse(study, response="ic50", **brief)
print(results.performance.set_index("estimate")["r2"].round(2).to_dict())
print(
    pycoop.CoopSurvival(alpha=0.1).fit(study.X, study.obs[["months", "relapse"]]).coef_[:4].round(2)
)
