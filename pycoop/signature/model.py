"""A signature by the names of its probes, with all that it needs to predict new samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pycoop import __version__
from pycoop._typing import Floats, Ints
from pycoop.messages import InputError, Journal, counted, flag, listing
from pycoop.rma.frozen import Frozen
from pycoop.signature import carry
from pycoop.signature.learn import Signature
from pycoop.study.covariates import Covariate
from pycoop.study.pooling import Arrays, normalised
from pycoop.study.scale import TO_LOG2, logged_among_linear, take_log2
from pycoop.study.study import Study

_LANDMARKS = 200
# The median distance from the training means, in SDs, is 0.67 for samples like the training ones.
_FAR = 1.5
# Shares of a model's weight on another platform. With a sixth of it, predictions are near chance.
_LEAST_BY_GENE, _AMPLE = 0.25, 0.75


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
    frozen: Frozen | None  # if it was learnt from CEL files
    version: str = __version__  # of the pycoop that learnt it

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
            study.raw.frozen if study.raw else None,
        )

    def compact(self) -> Model:
        """With only the probes that prediction needs: all of them under quantile normalisation."""
        if self.signature.reference is not None:
            return self
        ids, kept = [self.ids[probe] for probe in self.landmarks], self.landmarks
        return replace(
            self,
            signature=replace(self.signature, probes=kept.searchsorted(self.signature.probes)),
            ids=ids,
            landmarks=np.arange(len(kept)),
            frozen=self.frozen and self.frozen.only(ids),
        )

    @classmethod
    def without_genes(cls, study: Study) -> Model:
        """It knows the study's scale, and nothing else."""
        none, reference = np.empty(0), study.pool(study.everyone).reference
        return cls.of(
            study, "", Signature(0, none.astype(int), none, none, none, none, 0, reference)
        )

    def predict(
        self,
        X: Floats,
        samples: Sequence[str],
        covariates: Floats,
        name: str,
        journal: Journal,
        *,
        declared: str = "",
        recentre: bool = False,
    ) -> Floats:
        """Log odds of the case. `X` has a column for each of `ids`, of NaN where it is absent."""
        self._check_missing(X, samples, name, journal)
        values, far = self.on_scale(X, declared, name, journal)
        used = values[:, self.signature.probes]
        if recentre:
            carry.tell_of_recentring(len(X), name, journal)
            used = carry.recentred(used, self.signature.centre)
        elif far:
            journal.warn(
                "scale",
                f"{name} is on another scale than the training data: its values lie a median of "
                f"{self._distance(values):.1f} SDs from the training means, where about 0.7 is "
                "usual. Do not trust these predictions until both are preprocessed alike; for a "
                "shifted batch, add --recentre.",
            )
        return self.signature.log_odds(used, covariates)

    def predict_by_gene(
        self, X: Floats, genes: Sequence[list[str]], covariates: Floats, name: str, journal: Journal
    ) -> Floats:
        """Log odds from the log2 values of another platform, whose probes have those `genes`."""
        signature, probes = self.signature, carry.probes_by_gene(self.genes, genes)
        spread = dict(zip(self.landmarks.tolist(), self.landmark_sds, strict=True))
        sds = np.array([spread[probe] for probe in signature.probes.tolist()])
        if len(probes) and not any(probes):
            theirs = dict.fromkeys(gene for listed in genes[:1000] for gene in listed)
            raise InputError(
                f"{name} shares no gene with the model: it has {listing(theirs, 3)}, and the "
                f"model {listing(dict.fromkeys(self.genes), 3)}.",
                "Its annotation must give the same kind of gene names.",
            )
        carry.tell_of_recentring(len(X), name, journal)
        scores = carry.gene_scores(X, probes)
        by_gene = pd.DataFrame(
            {
                "weight": signature.coef * sds / signature.scale,
                "found": ~np.isnan(scores).all(axis=0),
            }
        ).groupby(np.array(self.genes, object))
        weight, found = by_gene["weight"].sum().abs(), by_gene["found"].any()
        share = weight[found].sum() / weight.sum() if len(weight) else 1.0
        told = (
            f"{name} has {found.sum()} of the model's {counted(len(found), 'gene')}, which carry "
            f"{share:.0%} of its weight"
        )
        better = "Run the study again with it as --cohort_expr, to learn on the shared genes."
        if share < _LEAST_BY_GENE:
            raise InputError(f"{told}: too little to predict from.", better)
        if share < _AMPLE:
            journal.warn("weight_found", f"{told}. {better}", int(found.sum()))
        else:
            journal.note("weight_found", f"{told}.", int(found.sum()))
        return signature.log_odds(signature.centre + sds * scores, covariates)

    def on_scale(
        self, X: Floats, declared: str, name: str, journal: Journal
    ) -> tuple[Floats, bool]:
        """The values as the training arrays' were prepared, and whether they still lie far off."""
        floor, logged = self.log2_floor, logged_among_linear(X)
        if logged.any():
            journal.warn(
                "mixed_scale",
                f"{name} mixes scales: log2 was taken of all but the "
                f"{counted(logged.sum(), 'array')} that had it already.",
                int(logged.sum()),
            )
            X, floor = take_log2(X.copy(), floor or 1.0, logged), None
        factor = TO_LOG2.get(declared, 1.0)
        if factor > 1 and floor is None:
            journal.note("log2", f"{name} is declared {declared}, and is read as that.")
        values = self._preprocess(X * factor if floor is None else X, floor)
        distance = self._distance(values)
        if distance <= _FAR:
            return values, False
        # Ranks survive a logarithm, so under quantile normalisation only a floor can harm.
        others = {
            "it looks logged already, so no log2 was taken": self._preprocess(X * factor, None)
        }
        if floor is None:
            others = {
                "it looks unlogged, so log2 was taken, with a floor of 1": self._preprocess(X, 1)
            }
        if factor > 1:
            others["the model was learnt without that conversion, so none was made"] = (
                self._preprocess(X, None)
            )
        why = min(others, key=lambda why: self._distance(others[why]))
        if self._distance(others[why]) < distance / 2:
            journal.warn("scale", f"{name} is on another scale than the training data: {why}.")
            values = others[why]
        return values, self._distance(values) > _FAR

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
        share = weight[~absent].sum() / weight.sum() if len(probes) else 1.0
        if share < 0.5:
            raise InputError(
                f"{lacks}, which carry most of its weight: {listing(names, 20)}. Only {share:.0%} "
                "was found.",
                "Give a matrix from the platform that the model was learnt on, or its annotation "
                f"as {flag('annot')} to match by gene.",
            )
        journal.note("weight_found", f"{name} has {share:.0%} of the model's weight.")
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
