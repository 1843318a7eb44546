"""The Bayesian model of rates of mortality improvement of Bohk-Ewald and Rau (2017)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lifespan._core.errors import DataError
from lifespan._core.likelihood.law import blocks
from lifespan._core.schedules import Floats, warn_rows
from lifespan.forecast._exponential_core import exponential_curve, prior_centre, sample_exponential
from lifespan.forecast._interface import Fit, History, Model, check_choice, check_count
from lifespan.forecast._linear_core import linear_curve, sample_linear
from lifespan.forecast._mcmc import Posterior, Run, diagnose

_WORST_R_HAT, _FEWEST_EFFECTIVE = 1.05, 100
_FEWEST_AGES = 4
# Improvements that their curves fit more closely than this leave σ without a posterior.
_LEAST_NOISE = 1e-9
# To sample more series together would cost memory, and save little time.
_SERIES_AT_ONCE = 12


@dataclass(frozen=True, kw_only=True)
class BohkRau(Model["BohkRauFit"]):
    """A Bayesian trend in each age's yearly improvement, ρ(x, t) = 1 − m(x, t + 1) / m(x, t).

    The model is that of Bohk-Ewald and Rau (2017), doi:10.1186/s41118-016-0017-8, for one
    population. It is implemented at second hand, from the account in the documentation of the
    R package mortensor. It needs single calendar years, and t counts their changes from 1.
    Besides the options of :class:`Model`, of which ``smooth`` is here on by default:

    ``core``
        ``"exponential"``: ρ ~ N(exp(b1 + b2 ln t), σ²), where each age's b1 and b2 are normal
        about its least-squares fit of ln ρ on ln t. ``"linear"``: ρ ~ N(b1 + b2 t, σ²), where
        all ages draw (b1, b2) from one bivariate normal with means within ±0.1. The priors of
        the standard deviations, means and correlation are uniform.
    ``limits``
        A future ρ is its curve plus noise, moved to the nearer limit if it lies outside these.
        That is mortensor's reading of the paper's thresholds.
    ``floor``
        Smaller values of ρ are raised to this in the least-squares fit of ln ρ.
    ``chains``, ``warmup``, ``draws``, ``seed``
        The Markov chains, and how many draws each discards and keeps. A warning names every
        series in which an R-hat is above 1.05 or an effective sample size below 100.

    Forecasts start from the last rates as prepared, and so from smoothed ones by default.
    The forecast's ``"quantiles"`` chain the same quantile of ρ through all ages and years, as
    the authors do. Along ``"paths"`` the noise averages out, and intervals are far narrower.
    """

    smooth: bool = True
    core: Literal["exponential", "linear"] = "exponential"
    limits: tuple[float, float] = (0.005, 0.035)
    floor: float = 0.005
    chains: int = 4
    warmup: int = 200
    draws: int = 500
    seed: int = 0

    _FEWEST_PERIODS: ClassVar[int] = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("core", self.core, ("exponential", "linear"))
        if np.shape(self.limits) != (2,) or not self.limits[0] < self.limits[1] < 1:
            raise DataError(f"limits must be two rising numbers below 1, not {self.limits!r}.")
        if not 0 < self.floor < 1:
            raise DataError(f"floor must lie strictly between 0 and 1, not {self.floor:g}.")
        for name, least in {"chains": 2, "warmup": 20, "draws": 20, "seed": 0}.items():
            check_count(name, getattr(self, name), least)

    def _estimate(self, history: History) -> "BohkRauFit":
        calendar = history.calendar
        if any(calendar.step(series) != 1 for series in range(len(calendar.rows))):
            raise DataError("The Bohk-Rau model needs single calendar years.")
        if history.rates.shape[1] < _FEWEST_AGES:
            raise DataError(f"The Bohk-Rau model needs at least {_FEWEST_AGES} ages.")
        return BohkRauFit(self, history)

    def _sample(self, rates: list[Floats]) -> list[Posterior]:
        """The posterior of each series. Every series starts from the same seed."""
        improvements = [1 - own[1:] / own[:-1] for own in rates]
        if any(np.abs(np.diff(own, 2, axis=0)).max() < _LEAST_NOISE for own in improvements):
            raise DataError(
                "The improvements lie exactly on straight lines, so the Bohk-Rau model has no "
                "noise to estimate."
            )
        run = Run(self.chains, self.warmup, self.draws)
        posteriors: dict[int, Posterior] = {}
        for batch in _batches([len(own) for own in improvements]):
            together = np.array([improvements[series] for series in batch])
            rng = np.random.default_rng(self.seed)
            if self.core == "linear":
                sampled = sample_linear(together, run, rng)
            else:
                centres = np.array([prior_centre(own, self.floor) for own in together])
                sampled = sample_exponential(together, centres, run, rng)
            posteriors |= dict(zip(batch, sampled, strict=True))
        return [posteriors[series] for series in range(len(rates))]


def _batches(years: list[int]) -> Iterator[list[int]]:
    """The series that are sampled together: a few at a time, and equally long."""
    for length in set(years):
        alike = [series for series, own in enumerate(years) if own == length]
        yield from (alike[part] for part in blocks(len(alike), _SERIES_AT_ONCE))


class BohkRauFit(Fit):
    """The posterior of :class:`BohkRau`.

    ``summary`` has a row per series and ``parameter``, and the columns ``mean``, ``sd``,
    ``r_hat`` and ``ess``. The last two are the rank-normalised split R-hat and the bulk
    effective sample size. The parameters are ``sigma``, ``intercept_sd`` and ``slope_sd``; for
    the linear core also ``correlation``, ``intercept_mean`` and ``slope_mean``; and each age's
    b1 and b2, named like ``intercept[65]`` and ``slope[65]``.

    ``converged`` says of each series whether every R-hat is at most 1.05 and every effective
    sample size at least 100.
    """

    def __init__(self, model: BohkRau, history: History) -> None:
        super().__init__(history)
        self._model = model
        self._curve = linear_curve if model.core == "linear" else exponential_curve
        rates, labels = self.rates.to_numpy(), self._calendar.labels
        self._posteriors = model._sample([rates[own] for own in self._calendar.rows])
        summaries = [_summarise(posterior, self.rates.columns) for posterior in self._posteriors]
        self.summary = pd.concat(summaries, keys=labels, names=[*labels.names, "parameter"])
        converged = [
            ((one.r_hat <= _WORST_R_HAT) & (one.ess >= _FEWEST_EFFECTIVE)).all()
            for one in summaries
        ]
        self.converged = pd.Series(converged, labels, name="converged")
        warn_rows(
            labels, ~np.array(converged), "The chains have not converged; raise warmup and draws"
        )

    def _quantiles(
        self, series: int, horizon: int, shares: Floats, rng: np.random.Generator
    ) -> Floats:
        sigma, intercept, slope = self._draws(series)
        ages, total = slope.shape
        # Evenly spread noise, dealt out at random. With independent noise, the error of a median
        # could rival the distance between the limits.
        scores = ndtri((np.arange(total) + 0.5) / total)
        noise = rng.permuted(np.tile(scores, (ages, 1)), axis=1)
        position = shares * (total - 1)
        rank, part = position.astype(int), position % 1
        improvements = []
        for time in self._times(series, horizon):
            drawn = self._curve(intercept, slope, time)
            drawn += sigma * np.roll(noise, time, 1)
            # NumPy sorts several times faster than it finds a few quantiles.
            drawn.sort()
            improvements.append(((1 - part) * drawn[:, rank] + part * drawn[:, rank + 1]).T)
        return self._chain(series, improvements)

    def _paths(self, series: int, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
        chosen = rng.integers(self._model.chains * self._model.draws, size=paths)
        sigma, intercept, slope = (draws.T[chosen] for draws in self._draws(series))
        improvements = [
            self._curve(intercept, slope, time) + sigma * rng.standard_normal(slope.shape)
            for time in self._times(series, horizon)
        ]
        return self._chain(series, improvements)

    def _draws(self, series: int) -> list[Floats]:
        """σ, b1 and b2, with a column for each draw of each chain."""
        posterior, total = self._posteriors[series], self._model.chains * self._model.draws
        parameters = posterior.shared["sigma"], posterior.intercept, posterior.slope
        return [draws.reshape(total, -1).T.copy() for draws in parameters]

    def _times(self, series: int, horizon: int) -> range:
        first = len(self._calendar.rows[series])
        return range(first, first + horizon)

    def _chain(self, series: int, improvements: list[Floats]) -> Floats:
        limited = np.stack(improvements, axis=1).clip(*self._model.limits)
        jump_off = self.rates.to_numpy()[self._calendar.rows[series][-1]]
        return jump_off * np.cumprod(1 - limited, axis=1)


def _summarise(posterior: Posterior, ages: pd.Index) -> pd.DataFrame:
    draws = np.dstack([*posterior.shared.values(), posterior.intercept, posterior.slope])
    by_age = [f"{name}[{age:g}]" for name in ("intercept", "slope") for age in ages]
    r_hat, ess = diagnose(draws)
    return pd.DataFrame(
        {"mean": draws.mean(axis=(0, 1)), "sd": draws.std(axis=(0, 1)), "r_hat": r_hat, "ess": ess},
        index=[*posterior.shared, *by_age],
    )
