"""The posterior of the exponential core: ρ(x, t) ~ N(exp(b1(x) + b2(x) ln t), σ²).

b1 and b2 are normal about each age's least-squares fit of ln ρ on ln t. Their two standard
deviations and σ are uniform on (0, 1).

The data pin some ages down and leave others to the prior, and plain Gibbs steps crawl on such a
mixture. So a normal approximation to each age's posterior shapes the proposals, and carries all
the ages along when a standard deviation moves. Metropolis decisions keep the result exact.

Each round proposes fresh pairs and fresh standard deviations from that approximation. Where the
warm-up shows it to be poor, as it often is for smoothed rates, short random steps are added.
"""

from copy import copy, deepcopy
from itertools import pairwise

import numpy as np

from lifespan._core.schedules import Floats, Mask
from lifespan.forecast._exponential_density import Data, Normal, Quadratic, misfit, survey
from lifespan.forecast._mcmc import Posterior, Run, StepSize, accept, draw_scale

# Degrees of freedom of the independent proposals, whose tails must be heavier than the target's.
_FREEDOM = 4
# The cells in which fresh standard deviations are proposed, finer toward 0.
_EDGES = np.linspace(0, 1, 21) ** 2
# Their approximate posterior is raised to this power, so that the proposals reach its tails.
_TEMPER = 0.8
# If this share of those proposals is accepted, random steps add little.
_ENOUGH_JUMPS = 0.5


def exponential_curve(intercept: Floats, slope: Floats, time: Floats | float) -> Floats:
    return np.exp(intercept + slope * np.log(time))


def prior_centre(improvement: Floats, floor: float) -> Floats:
    """Each age's intercept and slope of ln ρ on ln t, with ρ raised to ``floor``."""
    log_time = np.log(np.arange(1, len(improvement) + 1))
    return np.polyfit(log_time, np.log(improvement.clip(min=floor)), 1)[::-1]


class _Chains:
    """The state of the chains of some series, in arrays shaped as in `_exponential_density`."""

    def __init__(self, data: Data, chains: int, rng: np.random.Generator) -> None:
        _, series, _, ages = data.improvement.shape
        self.data, self.rng, self.series = data, rng, np.arange(series)
        self.needs_steps = True
        self.walks = StepSize(np.full((series, 1, ages), 1.5), target=0.35)
        self.stretches = StepSize(np.full((2, series, 1, 1), 0.03), target=0.4)

        scales, modes, evidence = survey(data)
        rows, evidence = self.series[:, None], evidence.mT
        cells = np.argmax(evidence + rng.gumbel(size=(chains, evidence.shape[-1])), axis=-1)
        self.scales = scales[:, rows, cells] * rng.uniform(0.5, 1, (3, 1, chains, 1))
        self.offsets = modes[:, rows, cells]
        self.squares = data.squares_at(self.offsets)
        self.anchor_at(modes[:, rows, evidence.argmax(axis=-1)])

    def part(self, chosen: Mask, *, needs_steps: bool) -> "_Chains":
        """Some of the series, to go on by themselves."""

        def cut(*arrays: Floats) -> list[Floats]:
            return [array.compress(chosen, axis=-3) for array in arrays]

        part = copy(self)
        part.series, part.needs_steps = self.series[chosen], needs_steps
        part.rng, part.walks, part.stretches = deepcopy((self.rng, self.walks, self.stretches))
        part.walks.scale, part.stretches.scale = cut(self.walks.scale, self.stretches.scale)
        part.data, part.quadratic = Data(*cut(*self.data)), Quadratic(*cut(*self.quadratic))
        part.scales, part.offsets, part.squares = cut(self.scales, self.offsets, self.squares)
        part.chart, part.chances = cut(self.chart, self.chances)
        return part

    def anchor_at(self, anchor: Floats) -> None:
        """Expand about one pair for each age, and chart the standard deviations' posterior."""
        _, self.quadratic = self.data.expand_about(anchor, cautious=False)
        middles, widths = (_EDGES[1:] + _EDGES[:-1]) / 2, np.diff(_EDGES)
        first, second = (cell.reshape(-1, 1) for cell in np.meshgrid(middles, middles)[::-1])
        noise = self.scales[0].mean(axis=1, keepdims=True)
        normal = self.quadratic.posterior((noise, first, second))
        fit = (normal.whiten(np.zeros(1)) ** 2).sum(axis=0) / 2
        chart = _TEMPER * (fit - np.log(normal.r11 * normal.r22 * first * second)).sum(axis=-1)
        self.chart = (chart - chart.max(axis=-1, keepdims=True))[:, None]
        self.chances = np.cumsum(np.exp(self.chart) * np.outer(widths, widths).ravel(), axis=-1)

    def advance(self, *, learning: bool) -> Mask:
        """One round of every move. Gives the chains whose standard deviations jumped."""
        normal = self.quadratic.posterior(self.scales)
        self.leap(normal)
        walked = self.walk(normal) if self.needs_steps else None
        # While the standard deviations move, every age keeps its standard score.
        white = normal.whiten(self.offsets)
        self.cost = self.data.cost_of(self.squares, self.offsets, self.scales, normal)
        jumped = self.jump(white)
        if walked is not None:
            stretched = np.array([self.stretch(white, 1), self.stretch(white, 2)])
            if learning:
                self.walks.learn(walked.mean(axis=-2, keepdims=True))
                self.stretches.learn(stretched.mean(axis=-2, keepdims=True))
        squares = np.array([self.squares, *self.offsets**2]).sum(axis=-1, keepdims=True)
        self.scales = draw_scale(squares, self.data.counts(), self.rng.random(_shared(squares)))
        return jumped

    def decide(self, log_ratio: Floats) -> Mask:
        return accept(log_ratio, self.rng, _shared(log_ratio))

    def move_ages(self, proposal: Floats, correction: Floats | float = 0) -> Mask:
        squares = self.data.squares_at(proposal)
        before = misfit(self.squares, self.offsets, self.scales)
        moved = self.decide(before - misfit(squares, proposal, self.scales) + correction)
        self.offsets = np.where(moved, proposal, self.offsets)
        self.squares = np.where(moved, squares, self.squares)
        return moved

    def leap(self, normal: Normal) -> None:
        """Propose a fresh pair for every age, from a t distribution."""
        white = self.rng.standard_normal(_shared(self.offsets))
        white *= np.sqrt(_FREEDOM / self.rng.chisquare(_FREEDOM, _shared(self.squares)))
        new, old = (_FREEDOM + z[0] ** 2 + z[1] ** 2 for z in (white, normal.whiten(self.offsets)))
        self.move_ages(normal.colour(white), (_FREEDOM / 2 + 1) * np.log(new / old))

    def walk(self, normal: Normal) -> Mask:
        """Propose a nearby pair, for the ages that the approximation suits badly."""
        shift = self.walks.scale * self.rng.standard_normal(_shared(self.offsets))
        return self.move_ages(self.offsets + normal.colour(shift) - normal.mean)

    def move_scales(self, white: Floats, scales: Floats, correction: Floats | float = 0) -> Mask:
        normal = self.quadratic.posterior(scales)
        offsets = normal.colour(white)
        squares = self.data.squares_at(offsets)
        cost = self.data.cost_of(squares, offsets, scales, normal)
        moved = self.decide(self.cost - cost + correction) & (scales[1:] < 1).all(axis=0)
        self.cost = np.where(moved, cost, self.cost)
        self.scales = np.where(moved, scales, self.scales)
        self.offsets = np.where(moved, offsets, self.offsets)
        self.squares = np.where(moved, squares, self.squares)
        return moved

    def jump(self, white: Floats) -> Mask:
        """Propose both standard deviations afresh, from the chart."""
        uniform = self.rng.random(_shared(self.scales))
        cell = (self.chances < uniform[0] * self.chances[..., -1:]).sum(axis=-1, keepdims=True)
        new = np.array(np.divmod(cell, len(_EDGES) - 1))
        old = _EDGES[1:-1].searchsorted(self.scales[1:])
        scales = self.scales.copy()
        scales[1:] = _EDGES[new + 1] - uniform[1:] * (_EDGES[new + 1] - _EDGES[new])
        chart = self.chart.reshape(len(self.series), len(_EDGES) - 1, -1)
        rows = np.arange(len(chart))[:, None, None]
        return self.move_scales(white, scales, chart[rows, *old] - chart[rows, *new])

    def stretch(self, white: Floats, which: int) -> Mask:
        """Propose a nearby value of one standard deviation."""
        scales = self.scales.copy()
        step = self.stretches.scale[which - 1] * self.rng.standard_normal(_shared(scales[which]))
        # Reflected at 0, where the posterior often peaks: a walk in logs would linger there.
        scales[which] = np.abs(scales[which] + step)
        return self.move_scales(white, scales)


def _shared(array: Floats) -> tuple[int, ...]:
    """The shape of random numbers for ``array`` that all its series share."""
    return *array.shape[:-3], 1, *array.shape[-2:]


def sample_exponential(
    improvement: Floats, centre: Floats, run: Run, rng: np.random.Generator
) -> list[Posterior]:
    """Sample each series of improvements shaped (series, year, age), about its prior's centre."""
    (series, _, ages), total = improvement.shape, run.warmup + run.draws
    data = Data(*(given.swapaxes(0, 1)[:, :, None].copy() for given in (improvement, centre)))
    offsets = np.empty((series, total, 2, run.chains, ages))
    scales = np.empty((series, total, 3, run.chains))
    jumps, quarter = np.zeros((series, total)), run.warmup // 4
    # A wild proposal may overflow. It is rejected.
    with np.errstate(over="ignore", invalid="ignore"):
        groups = [_Chains(data, run.chains, rng)]
        for start, end in pairwise([0, quarter, 2 * quarter, 3 * quarter, run.warmup, total]):
            if start:
                poor = jumps[:, start - quarter : start].mean(axis=1) < _ENOUGH_JUMPS
                groups = [
                    chains.part(chosen, needs_steps=steps)
                    for chains in groups
                    for steps in (False, True)
                    if (chosen := poor[chains.series] == steps).any()
                ]
            for chains in groups:
                own = chains.series
                if start in (quarter, 3 * quarter) or (start == 2 * quarter and chains.needs_steps):
                    recent = offsets[own, start // 2 : start].mean(axis=(1, 3))
                    chains.anchor_at(recent.swapaxes(0, 1)[:, :, None])
                for now in range(start, end):
                    jumps[own, now] = chains.advance(learning=now < run.warmup).mean(axis=(1, 2))
                    offsets[own, now] = chains.offsets.swapaxes(0, 1)
                    scales[own, now] = chains.scales[..., 0].swapaxes(0, 1)

    names = ("sigma", "intercept_sd", "slope_sd")
    return [
        Posterior(
            dict(zip(names, scales[one, run.warmup :].swapaxes(0, 1), strict=True)),
            *(offsets[one, run.warmup :] + centre[one, :, None]).swapaxes(0, 1),
        )
        for one in range(series)
    ]
