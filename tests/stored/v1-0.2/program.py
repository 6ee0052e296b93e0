"""A program for release 0.2, which printed program.txt. Its argument is this folder."""

import sys
from pathlib import Path

import pycoop

folder = Path(sys.argv[1])
study = pycoop.read_study(folder / "matrix.tsv", samples=folder / "samples.tsv", label="status")
print(study.shape, sorted(study.obs["class"].unique()))
results = pycoop.analyse(study, methods=["coop", "elastic_coop"], repeats=1, permutations=0, cpus=1)
print(results.ranking[["probe", "log2fc", "t"]][:3].round(3).to_numpy().tolist())
print(sorted(set(results.performance["estimate"])), results.genes["gene"][0])
print(results.predict(study)["predicted"].tolist()[:4])
results.save("results")
print(pycoop.Results.load("results").verdict.kind == results.verdict.kind)
classifier = pycoop.SignatureClassifier(top=10).fit(study.X, study.obs["class"])
print(classifier.classes_.tolist(), classifier.predict(study.X[:4]).tolist())
try:
    pycoop.analyse(study, label="absent")
except pycoop.InputError as error:
    print(isinstance(error, ValueError))
