"""The Bohk-Rau posterior against that of JAGS, which the model's authors use.

These tests run only if the program `jags` is installed. `pytest -rP` prints the agreement.
"""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from forecast_data import danes
from lifespan.forecast import BohkRau
from lifespan.forecast._mcmc import diagnose

pytestmark = pytest.mark.skipif(not shutil.which("jags"), reason="needs the program jags")

# JAGS moves slowly along the scales of the exponential core, so its chains are long and thinned.
CHAINS, WARMUP, DRAWS, THIN = 2, 3000, 4000, 8
SCALES = ["sigma", "intercept_sd", "slope_sd"]
SHARED = {"exponential": SCALES, "linear": [*SCALES, "correlation", "intercept_mean", "slope_mean"]}
CORES = {
    "exponential": """
        for (x in 1:ages) {
            for (t in 1:years) {
                rho[t, x] ~ dnorm(exp(intercept[x] + slope[x] * log(t)), 1 / sigma^2)
            }
            intercept[x] ~ dnorm(theta[2, x], 1 / intercept_sd^2)
            slope[x] ~ dnorm(theta[1, x], 1 / slope_sd^2)
        }
    """,
    "linear": """
        for (x in 1:ages) {
            for (t in 1:years) { rho[t, x] ~ dnorm(intercept[x] + slope[x] * t, 1 / sigma^2) }
            intercept[x] ~ dnorm(intercept_mean, 1 / intercept_sd^2)
            slope[x] ~ dnorm(slope_mean + tilt * (intercept[x] - intercept_mean), precision)
        }
        tilt <- correlation * slope_sd / intercept_sd
        precision <- 1 / (slope_sd^2 * (1 - correlation^2))
        correlation ~ dunif(-1, 1)
        intercept_mean ~ dunif(-0.1, 0.1)
        slope_mean ~ dunif(-0.1, 0.1)
    """,
}


def in_r(name, value):
    numbers = ", ".join(map(str, np.ravel(value, order="F")))
    if np.ndim(value) == 2:
        return f'"{name}" <- structure(c({numbers}), .Dim = c{value.shape})\n'
    return f'"{name}" <- c({numbers})\n'


def run_jags(core, rates, folder):
    """JAGS's draws, shaped (iteration, chain, parameter) in the order of the library's summary."""
    rho = 1 - rates[1:] / rates[:-1]
    years, ages = rho.shape
    data = {"rho": rho, "years": years, "ages": ages}
    if core == "exponential":
        log_time = np.log(np.arange(1, years + 1))
        data["theta"] = np.polyfit(log_time, np.log(np.maximum(rho, 0.005)), 1)
    priors = "".join(f"{name} ~ dunif(0, 1)\n" for name in SCALES)
    chains = range(1, CHAINS + 1)
    script = [
        "load glm",
        'model in "model.bug"',
        'data in "data.R"',
        f"compile, nchains({CHAINS})",
        *(f'parameters in "start{chain}.R", chain({chain})' for chain in chains),
        "initialize",
        f"update {WARMUP}",
        *(f"monitor {name}, thin({THIN})" for name in [*SHARED[core], "intercept", "slope"]),
        f"update {DRAWS * THIN}",
        "coda *",
        "exit\n",
    ]
    (folder / "script").write_text("\n".join(script))
    (folder / "model.bug").write_text(f"model {{{CORES[core]}{priors}}}")
    (folder / "data.R").write_text("".join(in_r(*item) for item in data.items()))
    for chain in chains:
        generator = '".RNG.name" <- "base::Mersenne-Twister"\n' + in_r(".RNG.seed", chain)
        scales = "".join(in_r(name, 0.05 * chain) for name in SCALES)
        (folder / f"start{chain}.R").write_text(generator + scales)
    subprocess.run(["jags", "script"], cwd=folder, check=True, stdin=subprocess.DEVNULL)

    names = np.loadtxt(folder / "CODAindex.txt", dtype=str, usecols=0)
    values = [np.loadtxt(folder / f"CODAchain{chain}.txt", usecols=1) for chain in chains]
    by_age = [f"{name}[{x}]" for name in ("intercept", "slope") for x in range(1, ages + 1)]
    order = pd.Index(names).get_indexer([*SHARED[core], *by_age])
    return np.reshape(values, (CHAINS, len(names), DRAWS))[:, order].transpose(2, 0, 1)


# Raw improvements leave much to the prior, and smoothed ones very little.
@pytest.mark.parametrize(
    ("core", "smooth"), [("exponential", False), ("exponential", True), ("linear", True)]
)
def test_the_posterior_agrees_with_jags(core, smooth, tmp_path):
    counts = danes("female", range(1987, 2013), slice(60, 75))
    fit = BohkRau(core=core, smooth=smooth, extend_to=None, draws=2000).fit(*counts)
    ours = fit.summary
    draws = run_jags(core, fit.rates.to_numpy(), tmp_path)
    r_hat, ess = diagnose(draws)
    assert r_hat.max() < 1.05

    gaps = ((ours["mean"] - draws.mean(axis=(0, 1))) / ours.sd).abs()
    in_errors = gaps / np.sqrt(1 / ours.ess + 1 / ess)
    # One of JAGS's rare, long visits to the correlation's tail can double its spread. That spread
    # is held against quadrature, on these counts, in test_forecast_bohk_rau.py.
    spreads = (ours.sd / draws.std(axis=(0, 1))).drop("correlation", level=-1, errors="ignore")
    print(
        f"{len(ours)} parameters: means within {gaps.max():.3f} posterior SDs, or "
        f"{in_errors.max():.1f} Monte Carlo errors; ratios of SDs {spreads.min():.2f} to "
        f"{spreads.max():.2f}; JAGS's lowest effective size {ess.min():.0f}"
    )
    assert in_errors.max() < 4
    assert spreads.between(0.85, 1.15).all()
