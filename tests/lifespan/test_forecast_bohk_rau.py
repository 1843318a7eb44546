import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm, rankdata

from forecast_data import counts_of, danes, e0
from lifespan import DataError, DataWarning
from lifespan.forecast import BohkRau, _exponential_core
from lifespan.forecast._exponential_core import sample_exponential
from lifespan.forecast._exponential_density import Data
from lifespan.forecast._mcmc import Run, diagnose, draw_scale

pytestmark = pytest.mark.filterwarnings("error")

AGES, TIMES, SIGMA = 60, np.arange(1, 31)[:, None], 0.002
RAW = {"smooth": False, "extend_to": None}
each_core = pytest.mark.parametrize("core", ["linear", "exponential"])


def curve(core, intercept, slope, time):
    return intercept + slope * time if core == "linear" else np.exp(intercept) * time**slope


def simulate(core, seed=0):
    """Counts that follow the model, with the true intercepts and slopes."""
    rng = np.random.default_rng(seed)
    first, second = rng.standard_normal((2, AGES))
    if core == "linear":
        truth = 0.02 + 0.004 * first, 1e-4 + 2e-4 * (-0.6 * first + 0.8 * second)
    else:
        truth = np.log(0.02) + 0.2 * first, 0.08 * second
    improvement = curve(core, *truth, TIMES) + rng.normal(0, SIGMA, (len(TIMES), AGES))
    rates = 0.05 * np.cumprod(np.vstack([np.ones(AGES), 1 - improvement]), axis=0)
    return counts_of(rates), truth


@pytest.fixture(scope="module", params=["linear", "exponential"])
def case(request):
    counts, truth = simulate(request.param)
    fit = BohkRau(core=request.param, limits=(-1, 0.9), **RAW).fit(*counts)
    return request.param, fit, truth


def test_known_parameters_are_recovered(case):
    core, fit, truth = case
    summary = fit.summary.loc["series"]
    assert summary["mean"]["sigma"] == pytest.approx(SIGMA, rel=0.05)
    assert summary.r_hat.max() < 1.05 and summary.ess.min() > 100
    assert fit.converged["series"]
    for name, true in zip(["intercept[", "slope["], truth, strict=True):
        found = summary.filter(like=name, axis=0)
        assert np.corrcoef(found["mean"], true)[0, 1] > 0.9
        if core == "linear":
            assert ((found["mean"] - true) / found.sd).std() == pytest.approx(1, abs=0.25)
        else:
            # This prior is centred on the data, so its posterior is too narrow to be calibrated.
            assert (found["mean"] - true).abs().mean() < 0.35 * true.std()


def test_the_linear_core_recovers_the_distribution_of_its_lines():
    summary = BohkRau(core="linear", **RAW).fit(*simulate("linear")[0]).summary.loc["series"]
    truth = {
        "intercept_mean": 0.02,
        "slope_mean": 1e-4,
        "intercept_sd": 0.004,
        "slope_sd": 2e-4,
        "correlation": -0.6,
    }
    for name, true in truth.items():
        assert abs(summary["mean"][name] - true) < 3 * summary.sd[name] < abs(true)


def test_the_linear_sampler_agrees_with_quadrature_on_danish_women():
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        counts = danes("female", range(1987, 2013), slice(60, 75))
        fit = BohkRau(core="linear", extend_to=None, draws=2000).fit(*counts)
    improvement = -fit.rates.pct_change().to_numpy()[1:]
    years, ages = improvement.shape
    design = np.vander(np.arange(1, years + 1), 2, increasing=True)
    lines, squares, *_ = np.linalg.lstsq(design, improvement)
    unit, scatter = np.linalg.inv(design.T @ design), np.cov(lines) * (ages - 1)

    # The pairs and their means, which lie far inside the prior's limits, integrate out.
    cells = {
        "sigma": (0.0075, 0.011, 14),
        "intercept_sd": (0, 0.025, 50),
        "slope_sd": (0, 0.0016, 50),
        "correlation": (-1, 1, 200),
    }
    grids = [low + (np.arange(n) + 0.5) * (high - low) / n for low, high, n in cells.values()]
    sigma, first, second, r = np.ix_(*grids)
    v11, v22 = first**2 + sigma**2 * unit[0, 0], second**2 + sigma**2 * unit[1, 1]
    v12 = r * first * second + sigma**2 * unit[0, 1]
    determinant = v11 * v22 - v12**2
    distance = (v22 * scatter[0, 0] - 2 * v12 * scatter[0, 1] + v11 * scatter[1, 1]) / determinant
    log_density = -((ages - 1) * np.log(determinant) + distance + squares.sum() / sigma**2) / 2
    log_density -= ages * (years - 2) * np.log(sigma)
    density = np.exp(log_density - log_density.max())
    for axis, (name, values) in enumerate(zip(cells, grids, strict=True)):
        weights = density.sum(axis=tuple({0, 1, 2, 3} - {axis}))
        mean = np.average(values, weights=weights)
        sd = np.average((values - mean) ** 2, weights=weights) ** 0.5
        found = fit.summary.xs(name, level="parameter").iloc[0]
        assert found["mean"] == pytest.approx(mean, abs=0.1 * sd)
        assert found.sd == pytest.approx(sd, rel=0.15)


def test_the_exponential_sampler_recovers_the_spread_about_a_known_centre():
    (deaths, _), truth = simulate("exponential")
    improvement = -deaths.pct_change().to_numpy()[1:]
    centre = np.tile([[np.log(0.02)], [0]], AGES)
    run, rng = Run(4, 200, 500), np.random.default_rng(0)
    (posterior,) = sample_exponential(improvement[None], centre[None], run, rng)
    for name, true in {"sigma": SIGMA, "intercept_sd": 0.2, "slope_sd": 0.08}.items():
        draws = posterior.shared[name]
        assert abs(draws.mean() - true) < 3 * draws.std() < true / 2
    for draws, true in zip([posterior.intercept, posterior.slope], truth, strict=True):
        misses = (draws.mean(axis=(0, 1)) - true) / draws.std(axis=(0, 1))
        assert misses.std() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("steps", [False, True], ids=["jumps alone", "with random steps"])
def test_the_exponential_sampler_agrees_with_quadrature_on_noisy_improvements(steps, monkeypatch):
    monkeypatch.setattr(_exponential_core, "_ENOUGH_JUMPS", 2 if steps else 0)
    rng, ages = np.random.default_rng(1), 40
    centre = np.tile([[np.log(0.02)], [0]], ages)
    truth = centre + [[0.2], [0.08]] * rng.standard_normal((2, ages))
    improvement = curve("exponential", *truth, TIMES) + rng.normal(0, 0.03, (len(TIMES), ages))
    shared = sample_exponential(improvement[None], centre[None], Run(4, 60, 400), rng)[0].shared

    # Given the three scales the ages are independent, and each is an integral over a plane.
    first, second = np.linspace(-4, 3, 281), np.linspace(-1.2, 1, 221)
    powers = TIMES**second
    level = 0.02 * np.exp(first)[:, None]
    squares = level**2 * (powers**2).sum(axis=0) - 2 * level * (improvement.T @ powers)[:, None]
    likelihood = np.exp(-squares / (2 * shared["sigma"].mean() ** 2))
    middles = (np.arange(50) + 0.5) / 50
    scales = {"intercept_sd": middles, "slope_sd": 0.4 * middles}
    priors = [
        norm.pdf(x, 0, sd[:, None]) for x, sd in zip([first, second], scales.values(), strict=True)
    ]
    left, right = (prior / prior.sum(axis=1, keepdims=True) for prior in priors)
    log_density = np.log(left @ likelihood @ right.T).sum(axis=0)
    density = np.exp(log_density - log_density.max())
    for axis, (name, values) in enumerate(scales.items()):
        weights = density.sum(axis=1 - axis)
        mean = np.average(values, weights=weights)
        sd = np.average((values - mean) ** 2, weights=weights) ** 0.5
        assert shared[name].mean() == pytest.approx(mean, abs=0.15 * sd)
        assert shared[name].std() == pytest.approx(sd, rel=0.12)


@pytest.mark.parametrize("years", [1, 4, 49, 120])
def test_curves_built_from_primes_are_the_exponential_curves(years):
    centre, offsets = np.random.default_rng(0).normal(size=(2, 2, 3, 4, 5))
    found = Data(np.zeros((years, 3, 1, 5)), centre).curves_at(offsets)
    times = np.arange(1, years + 1)[:, None, None, None]
    np.testing.assert_allclose(found, curve("exponential", *(centre + offsets), times), rtol=1e-12)


@each_core
def test_series_sampled_together_get_the_draws_that_they_get_alone(core, monkeypatch):
    rng, counts = np.random.default_rng(0), {}
    # More than run at once, of two lengths, and from nearly exact to very noisy.
    for number, noise in enumerate(np.geomspace(1e-3, 0.1, 16)):
        years = 9 if number % 6 == 3 else 14
        improvement = rng.uniform(-0.01, 0.03, 20) + rng.normal(0, noise, (years, 20))
        counts[f"area {number:02}"] = counts_of(0.05 * np.cumprod(1 - improvement, axis=0))
    partings, part = [], _exponential_core._Chains.part

    def watched(chains, chosen, **options):
        partings.append(not chosen.all())
        return part(chains, chosen, **options)

    monkeypatch.setattr(_exponential_core._Chains, "part", watched)
    model = BohkRau(core=core, warmup=40, draws=30, **RAW)
    sides = zip(*counts.values(), strict=True)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        together = model.fit(*(pd.concat(side, keys=counts, names=["area"]) for side in sides))
        assert any(partings) or core == "linear"
        alone = pd.concat(model.fit(*own).summary for own in counts.values())
    np.testing.assert_allclose(together.summary, alone, rtol=1e-7)


def yearly_improvements(fit, rates):
    return 1 - rates.to_numpy() / np.vstack([fit.rates.iloc[-1], rates.iloc[:-1]])


def test_a_forecast_chains_quantiles_about_the_continued_curves(case):
    core, fit, _ = case
    means = fit.summary["mean"]["series"]
    lines = (means.filter(like=name).to_numpy() for name in ("intercept[", "slope["))
    wanted = curve(core, *lines, np.arange(31, 36)[:, None])
    forecast = fit.forecast(5)
    median = yearly_improvements(fit, forecast.rates)
    np.testing.assert_allclose(median, wanted, atol=0.1 * SIGMA)
    # An origin of time that was one year out would show in the ages whose curves are steep.
    trend = wanted[1] - wanted[0]
    assert abs(np.polyfit(trend, (median - wanted).mean(axis=0), 1)[0]) < 0.2
    fast, slow = (yearly_improvements(fit, side) for side in forecast.interval())
    assert 0.98 < np.mean(fast - slow) / (2 * 1.96 * means["sigma"]) < 1.12


def test_paths_share_the_median_and_have_narrower_intervals(case):
    chained, simulated = (
        case[1].forecast(10, intervals=way).measure(e0).iloc[-1] for way in ("quantiles", "paths")
    )
    width = chained.upper - chained.lower
    assert simulated["median"] == pytest.approx(chained["median"], abs=0.01 * width)
    assert 0 < simulated.upper - simulated.lower < width / 5


@each_core
def test_future_improvements_stay_within_the_limits(core):
    fit = BohkRau(core=core, smooth=False, limits=(0.01, 0.02)).fit(*danes())
    fast, slow = (yearly_improvements(fit, side) for side in fit.forecast(10).interval())
    np.testing.assert_allclose(fast, 0.02)
    np.testing.assert_allclose(slow, 0.01)


@each_core
def test_the_same_seed_gives_the_same_posterior_and_another_a_similar_one(core):
    counts, _ = simulate(core)
    first, again, other = (
        BohkRau(core=core, seed=seed, **RAW).fit(*counts).summary for seed in (5, 5, 6)
    )
    assert first.equals(again)
    assert 0 < ((first["mean"] - other["mean"]) / first.sd).abs().max() < 0.3


@each_core
def test_chains_that_are_too_short_say_so(core):
    with pytest.warns(DataWarning, match="have not converged"):
        fit = BohkRau(core=core, warmup=20, draws=20, **RAW).fit(*simulate(core)[0])
    assert not fit.converged["series"]


@pytest.mark.parametrize("squares", [0.3, 12.0])
def test_a_standard_deviation_is_drawn_from_its_posterior(squares):
    grid = np.linspace(0.01, 1, 5000)
    wanted = np.average(grid, weights=grid**-8 * np.exp(-squares / (2 * grid**2)))
    draws = draw_scale(np.full(20000, squares), 8, np.random.default_rng(0).random(20000))
    assert draws.max() <= 1
    assert draws.mean() == pytest.approx(wanted, rel=0.01)


def autoregression(phi, shape=(4000, 4, 10)):
    return lfilter([1], [1, -phi], np.random.default_rng(0).standard_normal(shape), axis=0)


@pytest.mark.parametrize("phi", [-0.3, 0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression_is_as_theory_says(phi):
    r_hat, ess = diagnose(autoregression(phi))
    assert ess.mean() == pytest.approx(16000 * (1 - phi) / (1 + phi), rel=0.08)
    assert r_hat.max() < 1.02


def test_the_diagnosis_does_not_depend_on_how_the_median_rounds():
    draws = autoregression(0.5, (30, 4, 200))
    np.testing.assert_allclose(diagnose(draws), diagnose(0.3 * draws + 0.1), rtol=1e-9)


def test_r_hat_agrees_with_its_definition():
    draws = np.exp(autoregression(0.8, (200, 4, 1)) + np.arange(4)[:, None] / 3)
    halves = np.hstack([draws[:100, :, 0], draws[100:, :, 0]])

    def r_hat(x):
        z = norm.ppf((rankdata(x).reshape(x.shape) - 3 / 8) / (x.size + 1 / 4))
        within, between = z.var(axis=0, ddof=1).mean(), 100 * z.mean(axis=0).var(ddof=1)
        return np.sqrt((99 * within + between) / (100 * within))

    wanted = max(r_hat(halves), r_hat(np.abs(halves - np.median(halves))))
    assert diagnose(draws)[0].item() == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda draws: draws + np.array([0, 0, 0, 1.5])[:, None],
        lambda draws: draws * np.array([1, 1, 1, 4])[:, None],
        lambda draws: draws + np.linspace(0, 2, len(draws))[:, None, None],
    ],
    ids=["one chain apart", "one chain wider", "all chains drifting"],
)
def test_r_hat_notices_chains_that_disagree(spoil):
    assert diagnose(spoil(autoregression(0)))[0].min() > 1.05


@pytest.mark.parametrize(
    "options",
    [{"core": "cubic"}, {"limits": (0.03, 0.01)}, {"floor": 0}, {"chains": 1}, {"seed": -1}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(DataError, match=next(iter(options))):
        BohkRau(**options)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (counts_of(np.full((6, 5), 0.01), years=range(1950, 1980, 5)), "single calendar years"),
        (counts_of(np.full((6, 3), 0.01)), "at least 4 ages"),
        (counts_of(np.full((4, 5), 0.01)), "at least 5 periods"),
        (counts_of(np.full((6, 5), 0.01)), "no noise"),
    ],
)
def test_data_that_the_model_cannot_use_are_refused(counts, words):
    with pytest.raises(DataError, match=words):
        BohkRau(**RAW).fit(*counts)
