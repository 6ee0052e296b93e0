"""Tests of every probe, and the probes that they put first."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, stdtr, stdtrit, zeta

from pycoop._typing import Bools, Floats, Ints
from pycoop.differential.moments import ClassMoments, LinearFit
from pycoop.differential.multiple_testing import benjamini_hochberg


@dataclass(frozen=True)
class Ranking:
    """Each probe's test. `log2fc`, `t` and `tested` are (probes,).

    Probes that do not vary have t = 0 and are never among the top. Nor are those that lack the
    values to compare the classes by, which are not `tested`.
    """

    log2fc: Floats
    t: Floats
    df: Floats | float
    candidates: Ints  # the probes that may be among the top
    tested: Bools
    second_p: Floats | None = None  # of another test, which a probe must pass too

    def p_values(self, probes: Ints | slice = slice(None)) -> Floats:
        """Two-sided, from Student's t."""
        df = self.df[probes] if isinstance(self.df, np.ndarray) else self.df
        own = 2 * stdtr(df, -np.abs(self.t[probes]))
        return own if self.second_p is None else np.maximum(own, self.second_p[probes])

    def fdr(self) -> Floats:
        """Benjamini and Hochberg's, over the tested probes; 1 for the others."""
        adjusted = np.ones(len(self.t))
        adjusted[self.tested] = benjamini_hochberg(self.p_values()[self.tested])
        return adjusted

    def order(self, probes: Ints) -> Ints:
        """Some probes, best first; ties go by position in the matrix."""
        strength = -np.abs(self.t[probes])
        keys = (strength, self.p_values(probes)) if isinstance(self.df, np.ndarray) else (strength,)
        return probes[np.lexsort(keys)]

    def top(self, count: int) -> Ints:
        """The first `count` of `order`, without sorting or testing the rest."""
        probes = self.candidates
        if count < len(probes):
            strength = np.abs(self.t[probes])
            cut = np.partition(strength, -count)[-count]
            if isinstance(self.df, np.ndarray):  # a smaller t can have a smaller p-value
                worst = self.p_values(probes[strength >= cut]).max()
                cut = min(cut, -stdtrit(self.df.max(), worst / 2) * (1 - 1e-6))
            probes = probes[strength >= cut]
        return self.order(probes)[:count]


def typical_spread(spreads: Floats) -> float:
    """The median of the positive spreads, which stands in for a spread of zero."""
    return float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0


def welch_t(groups: ClassMoments) -> Ranking:
    """Welch's (1947) t-test of each probe, with Satterthwaite's degrees of freedom."""
    sizes = np.maximum(groups.sizes, 2)
    parts = groups.squares / (sizes * (sizes - 1))
    flat = parts[0] + parts[1] == 0
    if flat.any():
        parts[:, flat] = typical_spread(parts[0] + parts[1]) / 2
    variance = parts[0] + parts[1]
    df = 1 / ((parts / variance) ** 2 / (sizes - 1)).sum(axis=0)
    return _ranking(groups.effect, variance, df, groups.varies, groups.sizes.min(axis=0) > 1)


def ordinary_t(fit: LinearFit) -> Ranking:
    """Student's t-test of each probe's effect, by its own variance; on pairs, the paired test."""
    variances = fit.squares / np.maximum(fit.df, 1)
    variances[variances == 0] = typical_spread(variances)
    tested = np.isfinite(fit.leverage) & (fit.df > 0)
    return _ranking(fit.effect, fit.leverage * variances, fit.df, fit.varies, tested)


def moderated_t(fit: LinearFit) -> Ranking:
    """The moderated t-test of Smyth (2004), as limma's `eBayes`.

    Each variance is shrunk towards a prior that is fitted to all of them.
    """
    variances = fit.squares / np.maximum(fit.df, 1)
    known = fit.varies & (fit.df > 0)
    if not known.any():
        return ordinary_t(fit)
    own_df = fit.df if len(fit.df) == 1 else fit.df[known]
    prior_df, prior = variance_prior(variances[known], own_df)
    if prior_df == 0:
        variances[variances == 0] = prior
    share = fit.df / np.maximum(fit.df + prior_df, 1)
    posterior = share * variances + (1 - share) * prior
    df = np.minimum(fit.df + prior_df, own_df.mean() * known.sum())
    return _ranking(fit.effect, fit.leverage * posterior, df, fit.varies, np.isfinite(fit.leverage))


def from_z_scores(z: Floats, varies: Bools) -> Ranking:
    """The ranking of (probes,) standard normal scores, which also stand in for the effects."""
    return _ranking(z, np.ones(1), np.full(1, np.inf), varies, np.ones(1, bool))


def _ranking(effect: Floats, variance: Floats, df: Floats, varies: Bools, tested: Bools) -> Ranking:
    tested = np.broadcast_to(tested, varies.shape)
    effect, df = effect * (varies & tested), np.where(df > 0, df, 1)
    candidates = np.flatnonzero(varies & tested)
    if not len(candidates):  # a constant column stands in, and the model stays empty
        candidates = np.zeros(1, np.intp)
    shared_df = float(df[0]) if len(df) == 1 else df
    return Ranking(effect, effect / np.sqrt(variance), shared_df, candidates, tested)


def variance_prior(variances: Floats, df: Floats) -> tuple[float, float]:
    """The prior's degrees of freedom and variance, as limma's `fitFDist` (Smyth, 2004).

    They are those of the F distribution with the log-variances' moments. `df` has an entry for each
    of `variances`, or one for all.
    """
    if len(variances) == 1:
        return 0.0, typical_spread(variances)
    if variances.min() <= 2e-5 * variances.mean():  # else none is below 1e-5 of the median
        variances = np.maximum(variances, 1e-5 * (np.median(variances) or 1.0))
    whole = df.astype(np.intp)  # few differ, so digamma is looked up and not computed for each
    halves = np.arange(1, whole.max() + 1) / 2
    logs = np.log(variances) + (np.log(halves) - digamma(halves))[whole - 1]
    centre = logs.mean()
    logs -= centre
    excess = logs @ logs / (len(logs) - 1) - zeta(2, halves)[whole - 1].mean()
    if excess <= 0:
        return np.inf, float(variances.mean())
    half = _inverse_trigamma(excess)
    return 2 * half, np.exp(centre + digamma(half) - np.log(half))


def _inverse_trigamma(target: float) -> float:
    """Newton's method on 1 / trigamma, which is almost straight. trigamma(x) is zeta(2, x)."""
    x = 0.5 + 1 / target
    for _ in range(50):
        value = zeta(2, x)
        step = value * (value / target - 1) / (2 * zeta(3, x))
        x += step
        if abs(step) < 1e-10 * x:
            break
    return x
