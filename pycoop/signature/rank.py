"""Two-class tests of every probe, and the probes that they put first."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, stdtr, stdtrit, zeta

from pycoop._typing import Floats, Ints
from pycoop.signature.moments import Moments


@dataclass(frozen=True)
class Ranking:
    """Probes that do not vary have t = 0 and are never among the top."""

    log2fc: Floats
    t: Floats
    df: Floats | float
    candidates: Ints

    def p_values(self, probes: Ints | slice = slice(None)) -> Floats:
        df = self.df[probes] if isinstance(self.df, np.ndarray) else self.df
        return 2 * stdtr(df, -np.abs(self.t[probes]))

    def order(self, probes: Ints) -> Ints:
        """Best first; ties go by position in the matrix."""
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


def rank(moments: Moments, test: str) -> Ranking:
    candidates = np.flatnonzero(moments.varies)
    if not len(candidates):  # a constant column stands in, and the model stays empty
        zeros = np.zeros(len(moments.varies))
        return Ranking(zeros, zeros, 1.0, np.zeros(1, np.intp))
    effect, variance, df = (_welch if test == "welch" else _moderated)(moments, candidates)
    effect *= moments.varies
    return Ranking(effect, effect / np.sqrt(variance), df, candidates)


def typical(spreads: Floats) -> float:
    """What stands in for a spread of zero."""
    return float(np.median(spreads[spreads > 0])) if spreads.any() else 1.0


def _welch(moments: Moments, candidates: Ints) -> tuple[Floats, Floats, Floats | float]:
    sizes = moments.sizes[:, None]
    parts = moments.squares / (sizes * (sizes - 1))
    flat = parts[0] + parts[1] == 0
    if flat.any():
        parts[:, flat] = typical(parts[0] + parts[1]) / 2
    variance = parts[0] + parts[1]
    df = 1 / ((parts / variance) ** 2 / (sizes - 1)).sum(axis=0)
    return moments.offsets[1] - moments.offsets[0], variance, df


def _moderated(moments: Moments, candidates: Ints) -> tuple[Floats, Floats, Floats | float]:
    """Smyth (2004): each variance is shrunk towards a prior that is fitted to all of them."""
    effect = moments.offsets[1] - moments.offsets[0]
    squares = moments.squares[0] + moments.squares[1]
    df, leverage = float(moments.sizes.sum() - 2), float((1 / moments.sizes).sum())
    if len(shift := moments.covariate_shift):  # the analysis of covariance
        lengths, axes = np.linalg.eigh(moments.covariate_squares)
        kept = lengths > 1e-10
        if kept.sum() < df:  # a small fold may have no samples to spare for it
            whiten = (axes[:, kept] / np.sqrt(lengths[kept])).T
            products, shift = whiten @ moments.covariate_products, whiten @ shift
            effect -= shift @ products
            squares = np.maximum(squares - (products**2).sum(axis=0), 0)
            df, leverage = df - int(kept.sum()), leverage + float(shift @ shift)
    variances = squares / df
    prior_df, prior = variance_prior(variances[candidates], df)
    share = df / (df + prior_df)
    if prior_df == 0:
        variances[variances == 0] = prior
    posterior = share * variances + (1 - share) * prior
    return effect, leverage * posterior, min(df + prior_df, df * len(candidates))


def variance_prior(variances: Floats, df: float) -> tuple[float, float]:
    """The degrees of freedom and scale of the F distribution with the log-variances' moments."""
    if len(variances) == 1:
        return 0.0, typical(variances)
    if variances.min() <= 2e-5 * variances.mean():  # else none is below 1e-5 of the median
        variances = np.maximum(variances, 1e-5 * (np.median(variances) or 1.0))
    logs = np.log(variances)
    centre = logs.mean()
    logs -= centre
    excess = logs @ logs / (len(logs) - 1) - zeta(2, df / 2)
    if excess <= 0:
        return np.inf, float(variances.mean())
    half = _inverse_trigamma(excess)
    return 2 * half, np.exp(centre - digamma(df / 2) + digamma(half) + np.log(df / 2 / half))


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


def benjamini_hochberg(p_values: Floats) -> Floats:
    """Adjusted p-values. (statsmodels, which the tests compare with, takes 1.5 s to import.)"""
    order = np.argsort(p_values)[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(
        p_values[order] * len(order) / np.arange(len(order), 0, -1)
    )
    return adjusted
