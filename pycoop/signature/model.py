"""A signature by the names of its probes, with all that it needs to predict new samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pycoop._typing import Floats, Ints
from pycoop.messages import InputError, Journal, counted, listing
from pycoop.signature.learn import Signature
from pycoop.study.covariates import Covariate
from pycoop.study.pooling import Arrays, normalised
from pycoop.study.scale import take_log2
from pycoop.study.study import Study

_LANDMARKS = 200
# The median distance from the training means, in SDs, is 0.67 for samples like the training ones.
_FAR = 1.5


@dataclass(frozen=True)
class Model:
    """The signature's `probes` and the `landmarks` index `ids`.

    Landmarks are the signature's probes and a spread of others. Their training means and SDs show
    whether new data is on the same scale.
    """

    method: str
    case: str
    control: str
    signature: Signature
    genes: Sequence[str]
    covariates: Sequence[Covariate]
    log2_floor: float | None
    ids: Sequence[str]  # every probe of the study if it was quantile-normalised
    landmarks: Ints
    landmark_means: Floats
    landmark_sds: Floats

    @classmethod
    def of(cls, study: Study, method: str, signature: Signature) -> Model:
        spread = np.linspace(0, len(study.probes) - 1, _LANDMARKS).astype(int)
        landmarks = np.union1d(signature.probes, spread)
        values = study.pool(study.everyone).X[:, landmarks]
        return cls(
            method,
            study.setup.case,
            study.setup.control,
            signature,
            list(study.genes[study.gene_of[signature.probes]]),
            study.setup.covariates,
            study.setup.log2_floor,
            list(study.probes),
            landmarks,
            values.mean(axis=0),
            values.std(axis=0, ddof=1),
        )

    def predict(
        self, X: Floats, samples: Sequence[str], covariates: Floats, name: str, journal: Journal
    ) -> Floats:
        """Log odds of the case. `X` has a column for each of `ids`, of NaN where it is absent."""
        self._check_missing(X, samples, name, journal)
        values = self._preprocess(X, self.log2_floor)
        distance = self._distance(values)
        if distance > _FAR:
            other = self._preprocess(X, 1.0 if self.log2_floor is None else None)
            # Ranks survive a logarithm, so under quantile normalisation only a floor can harm.
            if self._distance(other) < distance / 2:
                values, distance = other, self._distance(other)
                journal.warn(
                    "scale",
                    f"{name} is on another scale than the training data: "
                    + (
                        "it looks unlogged, so log2 was taken, with a floor of 1."
                        if self.log2_floor is None
                        else "it looks logged already, so no log2 was taken."
                    ),
                )
        if distance > _FAR:
            journal.warn(
                "scale",
                f"{name} is on another scale than the training data: its values lie a median of "
                f"{distance:.1f} SDs from the training means, where about 0.7 is usual. Do not "
                "trust these predictions until both are preprocessed alike.",
            )
        return self.signature.log_odds(values[:, self.signature.probes], covariates)

    def _preprocess(self, X: Floats, floor: float | None) -> Floats:
        arrays = Arrays(take_log2(X.copy(), floor))
        return normalised(arrays, np.arange(len(X)), self.signature.reference)

    def _distance(self, values: Floats) -> float:
        varied = self.landmark_sds > 0
        gaps = np.abs(values[:, self.landmarks] - self.landmark_means)[:, varied]
        distances = (gaps / self.landmark_sds[varied])[~np.isnan(gaps)]
        return float(np.median(distances)) if len(distances) else 0.0

    def _check_missing(
        self, X: Floats, samples: Sequence[str], name: str, journal: Journal
    ) -> None:
        probes, weight = self.signature.probes, np.abs(self.signature.coef)
        missing = np.isnan(X[:, probes])
        absent = missing.all(axis=0)
        names = [self.ids[probe] for probe in probes[absent]]
        lacks = f"{name} lacks {len(names)} of the model's {counted(len(probes), 'probe')}"
        if weight[absent].sum() > weight.sum() / 2:
            raise InputError(
                f"{lacks}, which carry most of its weight: {listing(names, 20)}. "
                "Give a matrix from the platform that the model was learnt on."
            )
        if names:
            journal.warn(
                "probes_missing",
                f"{lacks}; their training means stand in: {listing(names, 50)}.",
                len(names),
            )
        if gaps := int(missing[:, ~absent].sum()):
            holed = np.array(samples)[missing[:, ~absent].any(axis=1)]
            journal.warn(
                "values_filled",
                f"Filled {counted(gaps, 'missing value')} with training means, in "
                f"{listing(holed)}.",
                gaps,
            )
        present = int((~np.isnan(X).all(axis=0)).sum())
        if self.signature.reference is not None and present < 0.9 * len(self.ids):
            journal.warn(
                "scale",
                f"{name} has only {present:,} of the {len(self.ids):,} probes that the training "
                "arrays were quantile-normalised on, so its scale may differ. Give all of them.",
            )
        if not len(probes):
            journal.warn("empty_model", "The model has no gene: expression does not affect it.")
