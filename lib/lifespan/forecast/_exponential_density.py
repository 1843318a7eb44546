"""The exponential core's posterior density, and a normal approximation to each age's part of it.

Every array ends in the axes (series, chain, age), any of which may be one long. ``offsets`` are b1
and b2 less the prior's centre. ``scales`` are σ and the standard deviations of b1 and b2.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from lifespan._core.schedules import Floats

# The standard deviations among which the chains' starts are chosen.
_GRID = (0.01, 0.05, 0.2, 0.5, 0.99)


class Normal(NamedTuple):
    """Bivariate normals with precision R′R, where R is upper triangular."""

    mean: Floats
    r11: Floats
    r12: Floats
    r22: Floats

    def whiten(self, offsets: Floats) -> Floats:
        first, second = offsets - self.mean
        return np.array([self.r11 * first + self.r12 * second, self.r22 * second])

    def colour(self, white: Floats) -> Floats:
        second = white[1] / self.r22
        return self.mean + np.array([(white[0] - self.r12 * second) / self.r11, second])


class Quadratic(NamedTuple):
    """Each age's sum of squares, to second order in its offsets."""

    curvature: Floats
    pull: Floats

    def posterior(self, scales: Iterable[Floats]) -> Normal:
        noise, first, second = (1 / (scale * scale) for scale in scales)
        curvature, pull = self.curvature * noise, self.pull * noise
        r11 = np.sqrt(curvature[0] + first)
        r12 = curvature[1] / r11
        precision = curvature[2] + second - r12 * r12
        white = pull[0] / r11
        slope = (pull[1] - r12 * white) / precision
        return Normal(np.array([(white - r12 * slope) / r11, slope]), r11, r12, np.sqrt(precision))


class Data(NamedTuple):
    """The improvements of each year, and the prior's centre for b1 and b2."""

    improvement: Floats
    centre: Floats

    def counts(self) -> Floats:
        """How many normal terms each of the scales governs."""
        years, *_, ages = self.improvement.shape
        return np.array([years * ages, ages, ages], dtype=float)[:, None, None, None]

    def curves_at(self, offsets: Floats) -> Floats:
        """exp(b1) t^b2. Exponentials are slow, and as (ab)^b2 = a^b2 b^b2, only primes need one."""
        intercept, slope = self.centre + offsets
        log_primes, factors = _factored(len(self.improvement))
        curves = np.empty((len(self.improvement), *slope.shape))
        by_year, powers = [*curves], [*np.exp(log_primes * slope)]
        np.exp(intercept, out=by_year[0])
        for curve, (earlier, prime) in zip(by_year[1:], factors, strict=True):
            np.multiply(by_year[earlier], powers[prime], curve)
        return curves

    def squares_at(self, offsets: Floats) -> Floats:
        residuals = self.curves_at(offsets)
        residuals -= self.improvement
        return np.einsum("t...,t...->...", residuals, residuals)

    def cost_of(self, squares: Floats, offsets: Floats, scales: Floats, normal: Normal) -> Floats:
        """Minus each chain's log posterior, as a density of the scales and standard scores."""
        by_age = misfit(squares, offsets, scales) + np.log(normal.r11 * normal.r22)
        return by_age.sum(axis=-1, keepdims=True) + (self.counts() * np.log(scales)).sum(axis=0)

    def expand_about(self, anchor: Floats, *, cautious: bool) -> tuple[Floats, Quadratic]:
        """The sums of squares at ``anchor``, and their quadratics about it.

        The curvature must not be negative. The cautious way drops every term that could make it
        so, which suits a search from afar. The other mends only the sum, and is far closer.
        """
        curve = self.curves_at(anchor)
        residuals = self.improvement - curve
        weights = curve * (curve - (np.minimum(residuals, 0) if cautious else residuals))
        log_powers = np.vander(np.log(np.arange(1, len(curve) + 1)), 3, increasing=True).T
        h = np.tensordot(log_powers, weights, 1)
        if not cautious:
            sizes, axes = np.linalg.eigh(np.moveaxis(h[[[0, 1], [1, 2]], ...], (0, 1), (-2, -1)))
            mended = (axes * sizes.clip(min=0)[..., None, :]) @ axes.mT
            h = np.array([mended[..., 0, 0], mended[..., 0, 1], mended[..., 1, 1]])
        gradient = np.tensordot(log_powers[:2], curve * residuals, 1)
        pull = gradient + h[:2] * anchor[0] + h[1:] * anchor[1]
        return np.einsum("t...,t...->...", residuals, residuals), Quadratic(h, pull)


def misfit(squares: Floats, offsets: Floats, scales: Floats) -> Floats:
    """Minus the log posterior of each age's pair, up to terms in the scales alone."""
    noise, first, second = 0.5 / (scales * scales)
    return squares * noise + offsets[0] ** 2 * first + offsets[1] ** 2 * second


def survey(data: Data) -> tuple[Floats, Floats, Floats]:
    """Scales on a grid, the best pairs under each, and Laplace's log posterior of each.

    The grid takes the chains' axis. Where mortality rose, a curve can be pushed toward 0 by its
    intercept or by its slope. That makes two modes, often of very unequal weight, between which
    no chain can travel.
    """
    # One series at a time, since the grid's curves alone fill the processor's cache.
    alone = (np.split(array, array.shape[1], axis=1) for array in data)
    found = zip(*map(_survey, map(Data, *alone)), strict=True)
    scales, modes, evidence = (np.concatenate(parts, axis=-3) for parts in found)
    return scales, modes, evidence


def _survey(data: Data) -> tuple[Floats, Floats, Floats]:
    years, *_, ages = data.improvement.shape
    grid = [axis.reshape(-1, 1) for axis in np.meshgrid(_GRID, _GRID)]
    modes = np.zeros((2, 1, len(_GRID) ** 2, ages))
    for _ in range(15):
        squares, quadratic = data.expand_about(modes, cautious=True)
        noise = np.sqrt(squares.sum(axis=-1, keepdims=True) / (years * ages))
        scales = np.array(np.broadcast_arrays(noise.clip(max=_GRID[-1]), *grid))
        normal = quadratic.posterior(scales)
        step = normal.mean - modes
        reach = np.maximum(np.abs(step[0]), np.abs(step[0] + np.log(years) * step[1]))
        modes = modes + step / np.maximum(1, reach)
    return scales, modes, -data.cost_of(data.squares_at(modes), modes, scales, normal)


@cache
def _factored(years: int) -> tuple[Floats, list[tuple[int, int]]]:
    """The primes' logarithms, and each t from 2 on as an earlier t times a prime, by position."""
    least = {t: next(p for p in range(2, t + 1) if t % p == 0) for t in range(2, years + 1)}
    primes = sorted(set(least.values()))
    factors = [(time // prime - 1, primes.index(prime)) for time, prime in least.items()]
    return np.log(primes)[:, None, None, None], factors
