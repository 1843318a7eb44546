"""What the two Bohk-Rau samplers share: a few kinds of draw, and the diagnostics.

Every draw takes a fixed number of random numbers, and step sizes learn from acceptances alone.
A rounding difference between machines therefore stays a rounding difference.

One series is too small a job for NumPy, so several are sampled together. They share their random
numbers and nothing else, and each gets the draws that it would get alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import gammaincc, gammainccinv, ndtri

from lifespan._core.likelihood.law import CELLS_AT_ONCE, blocks
from lifespan._core.schedules import Floats, Mask


@dataclass(frozen=True)
class Run:
    """How long to sample: ``draws`` are kept from each chain, after ``warmup``."""

    chains: int
    warmup: int
    draws: int


@dataclass(frozen=True)
class Posterior:
    """Draws, by iteration and chain, of the shared parameters and of each age's two."""

    shared: dict[str, Floats]
    intercept: Floats
    slope: Floats


class StepSize:
    """The scales of random-walk proposals, steered toward an acceptance rate."""

    def __init__(self, scale: Floats, target: float) -> None:
        self.scale, self._target, self._rounds = scale, target, 0

    def learn(self, accepted: Floats) -> None:
        """Take in the share of the chains that accepted each step of one round."""
        self._rounds += 1
        self.scale = self.scale * np.exp(2 * (accepted - self._target) / np.sqrt(self._rounds))


def accept(log_ratio: Floats, rng: np.random.Generator, shape: tuple[int, ...]) -> Mask:
    """Metropolis decisions, from random numbers of this shape. Not a number is a rejection."""
    return log_ratio > -rng.standard_exponential(shape)


def draw_scale(squares: Floats, count: int | Floats, uniform: Floats) -> Floats:
    """A standard deviation with a U(0, 1) prior, given the sum of ``count`` squared normals."""
    shape, rate = (count - 1) / 2, squares / 2
    precision = gammainccinv(shape, uniform * gammaincc(shape, rate)) / rate
    # The tail underflows when the data ask for far more than the prior's limit.
    return np.where(np.isfinite(precision), precision, 1) ** -0.5


def diagnose(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat and bulk effective sample size of draws shaped (iteration, chain, parameter).

    Both use split chains and normal scores of ranks, and R-hat is the worse of its values for
    location and for spread (Vehtari et al. 2021).
    """
    parts = blocks(draws.shape[2], CELLS_AT_ONCE // draws[..., 0].size)
    r_hat, ess = np.hstack([_diagnose(draws[..., part]) for part in parts])
    return r_hat, ess


def _diagnose(draws: Floats) -> tuple[Floats, Floats]:
    half = len(draws) // 2
    split = np.concatenate([draws[:half], draws[-half:]], axis=1).transpose(2, 1, 0)
    scores = _normal_scores(split)
    # Ranked as the distance from the median, but the two middle draws tie however they round.
    ordered = np.sort(split.reshape(len(split), -1))
    middle = ordered.shape[1] // 2
    below, above = ordered[:, middle - 1, None, None], ordered[:, middle, None, None]
    spread = _normal_scores(np.maximum(below - split, split - above))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(_r_hat(scores), _r_hat(spread)), _effective_size(scores)


def _normal_scores(draws: Floats) -> Floats:
    """Rejected proposals leave ties. They take their lowest rank, which one search finds."""
    flat = draws.reshape(len(draws), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]
    ranks = np.where(np.diff(flat.take(order), prepend=-np.inf) > 0, np.arange(size), 0)
    table = ndtri((np.arange(size) + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.size)
    scores[order] = table[np.maximum.accumulate(ranks, axis=1)]
    return scores.reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """The variance within chains, and its estimate from all of them."""
    length = draws.shape[2]
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + draws.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(draws: Floats) -> Floats:
    within, pooled = _variances(draws)
    return np.sqrt(pooled / within)


def _effective_size(draws: Floats) -> Floats:
    _, chains, length = draws.shape
    padded = next_fast_len(2 * length, real=True)
    spectrum = rfft(draws - draws.mean(axis=2, keepdims=True), padded)
    covariance = irfft((np.abs(spectrum) ** 2).mean(axis=1), padded)[:, :length] / length
    within, pooled = _variances(draws)
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    correlation[:, 0] = 1
    # Geyer's rule: sums of neighbouring lags are positive and falling, and the rest is noise.
    pairs = correlation[:, : length - 1 : 2] + correlation[:, 1::2]
    time = 2 * np.minimum.accumulate(pairs.clip(min=0), axis=1).sum(axis=1) - 1
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))
