"""What a law's parameters imply, and what each contributes to a change."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import leggauss

from lifespan._core.door import check_numbers
from lifespan._core.errors import DataError
from lifespan._core.likelihood.law import (
    CELLS_AT_ONCE,
    Law,
    blocks,
    evaluate,
    names_of,
    natural_per_working,
    to_natural,
    to_working,
)
from lifespan._core.schedules import Floats, Schedules, pair, row_name, warn_rows
from lifespan.laws._catalogue import LAWS, as_law

Measure: TypeAlias = Literal["life_expectancy", "e_dagger"]

# Steps are even up to the first age, and then widen, to follow a long tail cheaply.
_EVEN_UNTIL, _LAST_AGE, _WIDENING = 125, 300, 1.1
_NOBODY = 1e-6
# Points along the path of a decomposition, tried until the parts add up to within the residual.
_NODES, _RESIDUAL = (2, 4, 16, 64, 256), 1e-6


def law_hazard(parameters: Schedules, law: Law | str, ages: Iterable[float]) -> pd.DataFrame:
    """The hazard at exact ages, for each row of a frame with a column per parameter."""
    law, labels = as_law(law), as_ages(ages)
    frame = _as_parameters(parameters, law)
    hazard, _ = evaluate(law, labels.to_numpy(dtype=float), frame.to_numpy())
    return pd.DataFrame(hazard.copy(), frame.index, labels)


def law_measures(
    parameters: Schedules,
    law: Law | str,
    *,
    age: float = 0,
    alive_at: float | None = None,
    step: float = 1,
) -> pd.DataFrame:
    """The ``life_expectancy`` and ``e_dagger`` at ``age`` that each row of parameters implies.

    They are the integrals of l and of −l log l from ``age`` on. Survival l is 1 at ``age``, as
    usual, unless ``alive_at`` names an earlier age.

    The hazard is held at its middle value over each ``step`` of age. The default of one year is
    what :func:`fit_law` assumes of single ages, and matters for Siler's steep infant term. A
    small step gives the integrals of the continuous curve, with an error in proportion to its
    square: about 0.0001 years at ``step=0.1`` for a Gompertz curve.
    """
    grid = _Grid.of(as_law(law), age, alive_at, step)
    frame = _as_parameters(parameters, grid.law)
    levels = grid.levels(frame.to_numpy())
    _warn_of_survivors(frame.index, np.isnan(levels[:, 0]), frame)
    return pd.DataFrame(levels, frame.index, list(get_args(Measure)))


def decompose_law(
    before: Schedules,
    after: Schedules,
    law: Law | str,
    *,
    measure: Measure = "life_expectancy",
    age: float = 0,
    alive_at: float | None = None,
    step: float = 1,
) -> pd.DataFrame:
    """Split a change in life expectancy, or in e-dagger, among the parameters of a law.

    ``before`` and ``after`` have a column per parameter, as ``fit_law(...).parameters`` has.
    Rows pair by label, and a single row pairs with all. The result has a column per parameter,
    in years, and each row adds up to the change in :func:`law_measures`, which explains the
    other options. The column ``M`` is the shifting of mortality, and the rest its compression
    (Bergeron-Boucher, Ebeling and Canudas-Romo 2015, Demographic Research 33(14)).

    Each part is the integral of the measure's derivative by that parameter, as all parameters
    move together at a steady pace (a steady rate, for those on the log scale). The parts depend
    a little on that path, so where yearly fits exist, decompose each year and add up. Read the
    parts of Siler's ``alpha`` and ``b`` as one: in a fit at mid-interval ages they largely cancel.
    """
    if measure not in get_args(Measure):
        raise DataError(f"Unknown measure {measure!r}: use {', '.join(get_args(Measure))}.")
    grid = _Grid.of(as_law(law), age, alive_at, step)
    first, second = pair(_as_parameters(before, grid.law), _as_parameters(after, grid.law))
    start, end = first.to_numpy(), second.to_numpy()
    change = (grid.levels(end) - grid.levels(start))[:, get_args(Measure).index(measure)]
    _warn_of_survivors(first.index, np.isnan(change), first, second)

    parts = np.full(start.shape, np.nan)
    pending = ~np.isnan(change)
    for nodes in _NODES:
        parts[pending] = _along_path(grid, measure, start[pending], end[pending], nodes)
        pending &= ~(np.abs(parts.sum(axis=1) - change) <= _RESIDUAL)
    warn_rows(first.index, pending, "No decomposition, because the parts do not add up")
    parts[pending] = np.nan
    return pd.DataFrame(parts, first.index, first.columns)


def as_ages(ages: Iterable[object]) -> pd.Index:
    labels = pd.Index(list(ages) if isinstance(ages, Iterable) else [ages], name="age")
    if not (pd.api.types.is_numeric_dtype(labels) and ((labels >= 0) & (labels < np.inf)).all()):
        raise DataError("ages must be one or more numbers, none negative or missing.")
    return labels


def _as_parameters(parameters: Schedules, law: Law) -> pd.DataFrame:
    frame = parameters.to_frame().T if isinstance(parameters, pd.Series) else parameters
    names = names_of(law)
    if not isinstance(frame, pd.DataFrame) or not set(names) <= set(frame.columns):
        raise DataError(
            f"The parameters of the {law.name} law must be a pandas frame or series with "
            f"{', '.join(names)}, such as fit_law(...).parameters."
        )
    for other in LAWS.values():
        # Siler's beta and M are not Gompertz's, and dropping the rest would go unnoticed.
        if set(names) < set(names_of(other)) == set(frame.columns):
            raise DataError(
                f"These parameters belong to the {other.name} law. To use a part of them for the "
                f"{law.name} law, select the columns {', '.join(names)}."
            )
    try:
        frame = frame[names].astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"The parameters must be numbers: {error}") from error
    for p, values in zip(law.parameters, frame.to_numpy().T, strict=True):
        # A mean of values on a bound can round to just outside it.
        nearest = values.clip(p.lower, p.upper)
        inside = np.isclose(values, nearest, rtol=1e-9, atol=0, equal_nan=True)
        if not inside.all():
            row = inside.argmin()
            raise DataError(
                f"{p.name} of '{row_name(frame.index[row])}' is {values[row]:g}, outside the "
                f"{law.name} law's range of {p.lower:g} to {p.upper:g}."
            )
    return frame


def _warn_of_survivors(index: pd.Index, no_result: np.ndarray, *sides: pd.DataFrame) -> None:
    given = ~np.isnan(np.hstack(sides)).any(axis=1)
    warn_rows(index, no_result & given, f"No result, because the law has survivors at {_LAST_AGE}")


@dataclass(frozen=True)
class _Grid:
    """A life table in steps of age, each with a constant hazard."""

    law: Law
    middles: Floats
    widths: Floats
    #: The widths of the steps from the age asked for, and zero before it.
    counted: Floats

    @classmethod
    def of(cls, law: Law, age: float, alive_at: float | None, step: float) -> "_Grid":
        origin = age if alive_at is None else alive_at
        check_numbers(age=age, alive_at=origin, step=step)
        if not 0 <= origin <= age < _EVEN_UNTIL:
            raise DataError(f"The ages must satisfy 0 ≤ alive_at ≤ age < {_EVEN_UNTIL}.")
        if not 0.001 <= step <= 10:
            raise DataError(f"step must be from 0.001 to 10 years, not {step:g}.")
        bounds = [*np.arange(origin, age - 1e-9, step), *np.arange(age, _EVEN_UNTIL, step)]
        while bounds[-1] < _LAST_AGE:
            bounds.append(bounds[-1] + step)
            step *= _WIDENING
        edges, widths = np.array(bounds[:-1]), np.diff(bounds)
        return cls(law, edges + widths / 2, widths, widths * (edges >= age))

    def levels(self, values: Floats) -> Floats:
        """Life expectancy and e-dagger, as two columns."""
        levels = np.empty((len(values), 2))
        for rows in blocks(len(values), CELLS_AT_ONCE // len(self.widths)):
            hazard, _ = evaluate(self.law, self.middles, values[rows])
            risk, before, lived, (whole, early, _) = self._steps(hazard)
            levels[rows, 0] = np.vecdot(lived, whole)
            levels[rows, 1] = np.vecdot(lived, before * whole + risk * early)
            levels[rows][before[:, -1] < -np.log(_NOBODY)] = np.nan
        return levels

    def gradient(self, values: Floats, measure: Measure) -> Floats:
        """The derivative of a measure by each parameter."""
        gradient = np.empty_like(values)
        for rows in blocks(len(values), CELLS_AT_ONCE // len(self.widths)):
            hazard, derivatives = evaluate(self.law, self.middles, values[rows])
            risk, before, lived, (whole, early, earliest) = self._steps(hazard)
            # How each step's part responds to risk in earlier steps, and to its own.
            to_earlier, to_own = -whole, -early
            if measure == "e_dagger":
                to_earlier = (1 - before) * whole - risk * early
                to_own = (1 - before) * early - risk * earliest
            to_earlier = lived * to_earlier
            later = np.cumsum(to_earlier[:, ::-1], axis=1)[:, ::-1] - to_earlier
            by_hazard = (later + lived * to_own) * self.widths
            for column, derivative in enumerate(derivatives):
                gradient[rows, column] = (by_hazard * derivative).sum(axis=1)
        return gradient

    def _steps(self, hazard: Floats) -> tuple[Floats, Floats, Floats, tuple[Floats, ...]]:
        """Each step's risk r, the risk before it, l × width, and ∫ uᵏ exp(−r u) du, k = 0, 1, 2."""
        risk = np.minimum(hazard * self.widths, 200)
        before = np.minimum(np.cumsum(risk, axis=1) - risk, 200)
        alive = np.where(before < 200, np.exp(-before), 0)
        # The closed forms cancel badly for small risks, where a series serves instead.
        small, safe = risk < 1e-3, np.maximum(risk, 1e-3)
        left = np.exp(-safe)
        whole = (1 - left) / safe
        early = (whole - left) / safe
        earliest = (2 * early - left) / safe
        moments = tuple(
            np.where(small, 1 / (k + 1) - risk * (1 / (k + 2) - risk / (2 * k + 6)), closed)
            for k, closed in enumerate((whole, early, earliest))
        )
        return risk, before, alive * self.counted, moments


def _along_path(grid: _Grid, measure: Measure, start: Floats, end: Floats, nodes: int) -> Floats:
    """Each parameter's part of the line integral, by Gauss-Legendre quadrature."""
    origin = to_working(grid.law, start)
    move = to_working(grid.law, end) - origin
    parts = np.zeros_like(move)
    if len(parts):
        for node, weight in zip(*leggauss(nodes), strict=True):
            values = to_natural(grid.law, origin + move * (node + 1) / 2)
            slope = grid.gradient(values, measure) * natural_per_working(grid.law, values)
            parts += weight / 2 * slope * move
    return parts
