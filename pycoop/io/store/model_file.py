"""models/METHOD.json. docs/results.md describes the format; every released version must open."""

from __future__ import annotations

from typing import Any

import numpy as np

from pycoop._typing import Floats
from pycoop.io.store.files import read_json
from pycoop.io.text.source import Source
from pycoop.messages import InputError
from pycoop.rma.frozen import Frozen
from pycoop.signature.learn import Signature
from pycoop.signature.model import Model
from pycoop.study.covariates import Covariate

FORMAT_VERSION = 1


def model_record(model: Model) -> dict[str, Any]:
    signature, weights = model.signature, iter(model.signature.covariate_coef.tolist())
    quantile = None
    if signature.reference is not None:
        quantile = {"probes": list(model.ids), "reference": signature.reference.tolist()}
    probes = zip(
        signature.probes,
        model.genes,
        signature.coef,
        signature.centre,
        signature.scale,
        strict=True,
    )
    return {
        "format_version": FORMAT_VERSION,
        "pycoop_version": model.version,
        "method": model.method,
        "case": model.case,
        "control": model.control,
        "lambda": signature.alpha,
        "intercept": signature.intercept,
        "probes": [
            {
                "probe": model.ids[probe],
                "gene": gene,
                "coefficient": b,
                "mean": mean,
                "scale": scale,
            }
            for probe, gene, b, mean, scale in probes
        ],
        "covariates": [
            {
                "name": covariate.name,
                "levels": covariate.levels,
                "coefficients": [next(weights) for _ in covariate.levels[1:] or [None]],
            }
            for covariate in model.covariates
        ],
        "preprocessing": {
            "log2": model.log2_floor is not None,
            "floor": model.log2_floor,
            "quantile": quantile,
            "fill": "mean",
            **({"rma": _rma_record(model, model.frozen)} if model.frozen else {}),
        },
        "landmarks": {
            "probes": [model.ids[probe] for probe in model.landmarks],
            "means": model.landmark_means.tolist(),
            "sds": model.landmark_sds.tolist(),
        },
    }


def _rma_record(model: Model, frozen: Frozen) -> dict[str, Any]:
    parts = vars(frozen.only(model.ids))
    return {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in parts.items()}


def read_model(source: Source) -> Model:
    source.start(1)
    try:
        content = read_json(source.path)
        if content["format_version"] > FORMAT_VERSION:
            raise source.error(
                f"has format version {content['format_version']}, and this pycoop reads up to "
                f"{FORMAT_VERSION}.",
                "Upgrade pycoop.",
            )
        return model_from_record(content)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise source.error(
            f"is damaged or is not a pycoop model ({cause}).",
            "Give a file from a run's models folder.",
        ) from None


def _numbers(values: Any, count: int) -> Floats:
    numbers = np.array(values, float)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise ValueError("numbers are missing")
    return numbers


def model_from_record(content: dict[str, Any]) -> Model:
    preprocessing, landmarks, probes = (
        content[k] for k in ("preprocessing", "landmarks", "probes")
    )
    quantile = preprocessing["quantile"]
    ids = list(map(str, (quantile or landmarks)["probes"]))
    place = {probe: index for index, probe in enumerate(ids)}
    coef, centre, scale = (
        _numbers([probe[key] for probe in probes], len(probes))
        for key in ("coefficient", "mean", "scale")
    )
    floor = float(preprocessing["floor"]) if preprocessing["log2"] else None
    if (scale <= 0).any() or (floor is not None and not floor > 0):
        raise ValueError("a scale or the floor is not positive")
    covariates = [
        Covariate(str(c["name"]), tuple(map(str, c["levels"]))) for c in content["covariates"]
    ]
    signature = Signature(
        float(content["lambda"]),
        np.array([place[probe["probe"]] for probe in probes], int),
        coef,
        centre,
        scale,
        _numbers(
            [b for c in content["covariates"] for b in c["coefficients"]],
            sum(max(len(c.levels) - 1, 1) for c in covariates),
        ),
        _numbers([content["intercept"]], 1)[0],
        _numbers(quantile["reference"], len(ids)) if quantile else None,
    )
    return Model(
        content["method"],
        str(content["case"]),
        str(content["control"]),
        signature,
        [probe["gene"] for probe in probes],
        covariates,
        floor,
        ids,
        np.array([place[probe] for probe in landmarks["probes"]], int),
        _numbers(landmarks["means"], len(landmarks["probes"])),
        _numbers(landmarks["sds"], len(landmarks["probes"])),
        Frozen.from_record(preprocessing["rma"]) if "rma" in preprocessing else None,
        str(content.get("pycoop_version", "")),
    )
