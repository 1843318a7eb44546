"""The posterior of the linear core: ρ(x, t) ~ N(b1(x) + b2(x) t, σ²).

The pairs (b1, b2) are bivariate normal. Their means are uniform on (−0.1, 0.1), σ and their
standard deviations on (0, 1), and their correlation on (−1, 1).

All ages share one design, so the pairs integrate out: each age's least-squares line is normal
about the means, with covariance Ω + σ²(X′X)⁻¹. The chains run on the six shared parameters
alone, and the pairs are then drawn exactly.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri_exp

from lifespan._core.schedules import Floats
from lifespan.forecast._mcmc import Posterior, Run, StepSize, accept

_MEAN_LIMIT = 0.1
# Rounds of steps to a draw. They are cheap beside drawing and diagnosing every age's pair.
_SWEEPS = 2


def linear_curve(intercept: Floats, slope: Floats, time: Floats | float) -> Floats:
    return intercept + slope * time


class _Lines:
    """The least-squares line of every age, which is all that the posterior needs.

    A ``spread`` is ln σ, ln ω1, ln ω2 and atanh r. It and the ``means`` are shaped
    (parameter, series, chain).
    """

    def __init__(self, improvement: Floats) -> None:
        _, years, self.ages = improvement.shape
        design = np.vander(np.arange(1.0, years + 1), 2, increasing=True)
        self.unit = np.linalg.inv(design.T @ design)
        self.fitted = self.unit @ design.T @ improvement
        self.centre = self.fitted.mean(axis=2).T[..., None]
        self.scatter = np.dstack([np.cov(own, bias=True) for own in self.fitted])[..., None]
        self.squares = ((improvement - design @ self.fitted) ** 2).sum(axis=(1, 2))[:, None]
        self.freedom = self.ages * (years - 2)

    def guess(self) -> Floats:
        noise = self.squares / self.freedom
        between = [self.scatter[i, i] + noise * self.unit[i, i] / self.ages for i in (0, 1)]
        return np.array([*np.minimum(np.log([noise, *between]) / 2, -1), np.zeros_like(noise)])

    def covariance(self, spread: Floats) -> tuple[Floats, Floats, Floats]:
        """The variance of a fitted intercept, its covariance with the slope, and the slope's."""
        noise, first, second = np.exp(2 * spread[:3])
        return (
            first + noise * self.unit[0, 0],
            np.tanh(spread[3]) * np.sqrt(first * second) + noise * self.unit[0, 1],
            second + noise * self.unit[1, 1],
        )

    def log_density(self, spread: Floats, means: Floats) -> Floats:
        v11, v12, v22 = self.covariance(spread)
        determinant = v11 * v22 - v12**2
        d1, d2 = self.centre - means
        distance = (
            v22 * (self.scatter[0, 0] + d1**2)
            - 2 * v12 * (self.scatter[0, 1] + d1 * d2)
            + v11 * (self.scatter[1, 1] + d2**2)
        )
        lines = -self.ages / 2 * (np.log(determinant) + distance / determinant)
        residuals = -self.freedom * spread[0] - self.squares / 2 * np.exp(-2 * spread[0])
        jacobian = spread[:3].sum(axis=0) - 2 * np.log(np.cosh(spread[3]))
        return np.where(spread[:3].max(axis=0) < 0, lines + residuals + jacobian, -np.inf)

    def draw_means(self, spread: Floats, means: Floats, rng: np.random.Generator) -> Floats:
        """Draw both means at once, or in turn where that draw falls outside the prior."""
        v11, v12, v22 = (v / self.ages for v in self.covariance(spread))
        c1, c2 = self.centre
        sd1, sd2 = np.sqrt(v11 - v12**2 / v22), np.sqrt(v22 - v12**2 / v11)
        normal, uniform = rng.standard_normal(means[:, 0].shape), rng.random(means[:, 0].shape)
        first = c1 + np.sqrt(v11) * normal[0]
        joint = np.array([first, c2 + v12 / v11 * (first - c1) + sd2 * normal[1]])
        inside = np.abs(joint).max(axis=0) < _MEAN_LIMIT
        if inside.all():
            return joint
        first = _truncated(c1 + v12 / v22 * (means[1] - c2), sd1, uniform[0])
        second = _truncated(c2 + v12 / v11 * (first - c1), sd2, uniform[1])
        return np.where(inside, joint, [first, second])

    def draw_pairs(self, series: int, spread: Floats, means: Floats, normal: Floats) -> Floats:
        """One series' pairs, shaped (..., 2, age), given shared parameters on the last axis."""
        scales, r = np.exp(spread[..., 1:3, None]), np.tanh(spread[..., 3, None, None])
        prior = np.linalg.inv(np.eye(2) + r * (1 - np.eye(2))) / (scales * scales.mT)
        data = np.linalg.inv(self.unit) * np.exp(-2 * spread[..., :1, None])
        covariance = np.linalg.inv(prior + data)
        centre = covariance @ (prior @ means[..., None] + data @ self.fitted[series])
        return centre + np.linalg.cholesky(covariance) @ normal


def _truncated(mean: Floats, sd: Floats, uniform: Floats) -> Floats:
    """Quantiles of a normal cut to the prior's range, accurate far into its tail."""
    upper, lower = (log_ndtr((limit - np.abs(mean)) / sd) for limit in (_MEAN_LIMIT, -_MEAN_LIMIT))
    quantile = ndtri_exp(upper + np.log(uniform + (1 - uniform) * np.exp(lower - upper)))
    return mean + np.copysign(sd, mean) * quantile


def sample_linear(improvement: Floats, run: Run, rng: np.random.Generator) -> list[Posterior]:
    """Sample each series of improvements shaped (series, year, age)."""
    lines, series = _Lines(improvement), len(improvement)
    spread = lines.guess() + rng.uniform(-0.5, 0.5, (4, 1, run.chains))
    means = np.zeros((2, series, run.chains))
    directions: NDArray[np.floating] = np.eye(4)[:, :, None, None]
    steps = StepSize(np.full((4, series, 1), 0.2), target=0.44)
    trace = np.empty((series, run.warmup + run.draws, run.chains, 6))
    for iteration in range(run.warmup + run.draws):
        if iteration == run.warmup // 2:
            # From here on, walk in directions that the first draws show to be uncorrelated.
            seen = trace[:, iteration // 2 : iteration, :, :4].reshape(series, -1, 4)
            covariances = [np.cov(own.T) + 1e-6 * np.eye(4) for own in seen]
            directions = np.linalg.cholesky(covariances).T[..., None]
            steps = StepSize(np.full((4, series, 1), 2.4), target=0.44)
        means = lines.draw_means(spread, means, rng)
        density = lines.log_density(spread, means)
        accepted = np.empty(spread.shape, dtype=bool)
        for axis in [*range(4)] * _SWEEPS:
            step = steps.scale[axis] * rng.standard_normal(run.chains)
            proposal = spread + directions[axis] * step
            proposed = lines.log_density(proposal, means)
            accepted[axis] = moved = accept(proposed - density, rng, (run.chains,))
            spread, density = np.where(moved, proposal, spread), np.where(moved, proposed, density)
        if iteration < run.warmup:
            steps.learn(accepted.mean(axis=-1, keepdims=True))
        trace[:, iteration] = np.vstack([spread, means]).transpose(1, 2, 0)

    normal = rng.standard_normal((run.draws, run.chains, 2, lines.ages))
    return [
        _posterior(kept, lines.draw_pairs(one, kept[..., :4], kept[..., 4:], normal))
        for one, kept in enumerate(trace[:, run.warmup :])
    ]


def _posterior(kept: Floats, pairs: Floats) -> Posterior:
    shared = {
        "sigma": np.exp(kept[..., 0]),
        "intercept_sd": np.exp(kept[..., 1]),
        "slope_sd": np.exp(kept[..., 2]),
        "correlation": np.tanh(kept[..., 3]),
        "intercept_mean": kept[..., 4],
        "slope_mean": kept[..., 5],
    }
    return Posterior(shared, pairs[..., 0, :], pairs[..., 1, :])
