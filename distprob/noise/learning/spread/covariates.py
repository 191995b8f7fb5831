"""What the spread may follow: columns, time, the fitted reading, and groups of rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distprob.models.curves.curve import Curve
from distprob.models.curves.formula import Formula
from distprob.models.equations import Equations
from distprob.noise.learning.spread.features import Covariate
from distprob.support.arrays import Floats, Ints

LEAST_WILD_ROWS = 8  # spare rows that it takes to tell outliers


class Known(NamedTuple):
    """A covariate, and its value at every row of the equations."""

    covariate: Covariate
    values: Floats


class Groups(NamedTuple):
    """A label for every row of the equations. At a new row it is `row @ weights`, if it has one."""

    name: str
    labels: Ints
    weights: Floats | None = None


def covariates_of(equations: Equations, x: Floats) -> Iterator[Known]:
    """Each column of the model, the time, and lastly the fitted reading."""
    if isinstance(equations.model, Curve):
        places = _in_noise_design(equations)
        for place, name in enumerate(equations.model.columns):
            if np.ptp(equations.settings[:, place]):
                yield Known(Covariate(name, places[place]), equations.settings[:, place])
    elif equations.model.linear:  # a curved model's columns are derivatives, which mean little
        for place, name in enumerate(equations.parameters):
            values = equations.A[:, place]
            if values.min() < values.max():
                yield Known(Covariate(name, np.eye(len(x))[place]), values)
    rows = len(equations.y)
    # Among a few rows, any single blunder would pass for a spread that changes with time.
    if equations.follows.any() and rows - len(x) >= LEAST_WILD_ROWS:
        yield Known(Covariate("time", last=rows - 1.0), np.arange(rows, dtype=float))
    yield reading_covariate(equations, x)


def reading_covariate(equations: Equations, x: Floats) -> Known:
    weights = x if equations.inputs is None else _in_noise_design(equations)[-1]
    return Known(Covariate("the reading", weights), equations.fitted(x))


def groups_of(equations: Equations) -> Iterator[Groups]:
    """A formula's own groups come first, since new rows name those too."""
    model = equations.model
    if isinstance(model, Formula):
        places = _in_noise_design(equations)[len(model.columns) :]
        for name, weights in zip(model.levels, places, strict=False):
            yield Groups(name, model.levels_of(name, equations.settings), weights)
    if equations.batches is not None:
        yield Groups(equations.source.batch_name, equations.batches)
    if equations.source.file_of_row is not None:
        yield Groups("the file", equations.source.file_of_row)


def _in_noise_design(equations: Equations) -> Floats:
    """Row k picks column k of a curve's `noise_design`, whose last column is the reading."""
    return np.eye(equations.settings.shape[1] + 2)
