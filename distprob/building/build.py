"""From tables and a description of the model to a Problem, in stages."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Unpack, cast

import numpy as np

from distprob.building.censored_rows import with_censoring
from distprob.building.curve_choice import check_model_options
from distprob.building.model_choice import ChosenModel
from distprob.building.model_options import OPTIONS, Data, OneModel, type_text
from distprob.building.noise_flags import NoiseFlags
from distprob.building.tables import Tables, read_tables
from distprob.building.target_choice import check_question, model_and_question
from distprob.errors import InputError
from distprob.models.constraints import checked_constraints
from distprob.models.curves.curve import Curve
from distprob.models.equations import Equations
from distprob.models.model import CurvedModel
from distprob.models.planes import CurvedMeasurements
from distprob.models.source import Source
from distprob.problem import Description, Problem, problem_of
from distprob.support.arrays import Floats, finite_array, vector
from distprob.support.signatures import keyword, with_keywords
from distprob.targets.response import Response

_SWITCHES = ("intercept", "readings", "output_error")


@with_keywords(keyword(name, type_text(name), option.default) for name, option in OPTIONS.items())
def build_problem(data: Data | Sequence[Data], **given: Unpack[OneModel]) -> Problem:
    """A Problem from a table, for the model

        y[k] = c + sum a_i y[k-i] + sum b_j u[k-nk-j] + regressors + basis + noise,

    or for any `model` that is written out.

    The keywords are the command line's flags. A column is given by its name or by its position from
    1, and several as a list or as text with commas. Without `bound`, `sigma` or `covariance` the
    noise is learnt from the data. z is all the parameters, unless one of `keep`, `derive`,
    `operator`, `predict`, `simulate`, `response` and `invert` is given. With the last four, orders
    that are "auto" are widened to allow for the runners-up; see `orders.allowed_for` of the result.

    Args:
        data: A file's path, a Polars or pandas frame, a dict of columns or a matrix; or a list of
            those, as separate records of one system.
        model: A formula such as "volts = a[run]*exp(-t/tau) + c". A name that is a column is data,
            and any other is a parameter; `a[run]` is one for each value of that column. Or, with
            `target`, a function whose arguments that are named like columns are data.
        start: Hints for the model's parameters, as `{name: value}`. None are needed.
        fix: Known values of the model's parameters, as `{name: value}`.
        target: The column that holds y. A cell such as "<0.25" or ">300" is a censored reading.
        regressors: The columns of A. Default: every other numeric column; or none, if there are
            `inputs`, past outputs or a `basis`. A column of text gives a term for each value.
        intercept: Add the constant term c.
        degree: Use the powers from 1 to this of each regressor. "auto" chooses it from the data.
        inputs: The columns u of a dynamic model.
        na: How many past outputs there are, or "auto".
        nb: How many terms each input has: one number, one for each input, or "auto". Default: 1.
        nk: Each input's delay in rows, given as `nb` is. Default: 1.
        output_error: The noise is on the sensor, outside the recursion.
        basis: Further terms, as names mapped to functions of the columns, such as
            `{"decay": lambda columns: np.exp(-columns["t"])}`.
        time: The column that tells the time, or "none". It gives the order of the rows, their gaps
            and the sampling period. Default: detected.
        limits: Prior knowledge, as `{parameter: (low, high)}`. Either end may be None.
        constraints: Prior knowledge, as the pair `(C, d)` that means `C x <= d`.
        where: A condition that the rows must meet, such as 'run == "B" and t > 1'.
        exclude_rows: Lines to leave out, such as `[3, "7-9"]` or `"run2.csv:5"`.
        validate: Other data to score the model on; or a share between 0 and 1, to hold out that
            much from the end of these.
        keep: The names of the parameters wanted.
        derive: One or several definitions such as "half_life = tau*log(2)". z is their values.
        operator: The matrix S in `z = S x`, or a file that holds it.
        predict: New rows. z is the noise-free output at each. With lags, the first rows serve as
            history, and outputs that are left empty are fed back.
        simulate: New inputs. z is the noise-free output that they give, starting from rest.
        response: "step", "impulse" or "frequency". z is that response to each input.
        horizon: How many steps or frequencies the response has. Default: until it has settled, or
            50 frequencies.
        readings: With `predict` or `simulate`, z is what will be read, noise and all.
        invert: New readings of y. z is the value of one regressor behind each. Any other
            regressors are given beside the readings.
        pool: The column of `invert` that labels the unknowns, or "none". Readings with the same
            label are pooled. Default: one named sample, unknown, specimen, id, label or name.
        bound: The noise is uniform within this: a number, a column, one value for each row, or
            "unknown".
        sigma: The noise is Gaussian with this standard deviation, given as `bound` is.
        noise_norm: The p of the lp ball that `bound` is the radius of. Default: inf, which bounds
            each row on its own.
        weight: A matrix W, its diagonal or a file, for the ball `sqrt(noise' W noise) <= bound`.
        covariance: The noise is Gaussian with this covariance: a matrix, its diagonal or a file.
        noise_mean: The mean of Gaussian noise. Default: 0.
        outliers: The stated bound or sigma fails in an unknown share of the rows.
        step: For learnt noise, the step that y was rounded to; 0 if it was not. Default: detected.
        range: The sensor's range, as `(low, high)` or "LOW:HIGH". Either end may be None or empty.
            A reading at or past an end is censored: it is only known to lie beyond that end.
        batch: For learnt noise, a column of text or numbers. Rows with the same value in it share
            an error, in whichever table they are. It is not a default regressor.
        spread: For learnt noise, what the noise is proportional to: a column, or an expression in
            the columns such as "0.02 + 0.03*abs(x)". A bare column is a default regressor only if
            there is no other.
        error: For a `model`, the standard deviations of its columns' own errors, as
            `{column: number or column}`.
        skip_rows: How many lines to skip at the top of a file.
        sheet: A workbook's sheet, by name or position. Default: detected.
        missing: Values that mean "missing", beside the usual ones such as NaN.
        delimiter: One character, "tab" or "space". Default: detected.
        decimal: The decimal mark, "." or ",". Default: detected.
        encoding: Such as "cp1251". Default: detected.
        date_order: "dmy", "mdy" or "ymd", for dates that leave it open.

    Returns:
        The Problem. Nothing is sampled until it is used. What had to be guessed in reading the
        data appears among the warnings of its estimates.

    Raises:
        InputError: A file or an argument cannot be used.

    Example:
        >>> import distprob as dp
        >>> table = {"load": [0, 1, 2, 3, 4], "volts": [0.1, 2.0, 4.2, 5.9, 8.1]}
        >>> problem = dp.build_problem(table, target="volts", intercept=True, bound=0.2)
        >>> problem.parameters
        ('intercept', 'load')
        >>> dp.estimate(problem, seed=0).center.round(1)
        array([0.1, 2. ])
    """
    options = _checked_options(data, given)
    noise_flags = NoiseFlags.of(options)
    tables = read_tables(data, options, noise_flags.size_column)
    chosen, question = model_and_question(tables, options)
    law = noise_flags.law(chosen.stack)
    constraints = _constraints(chosen, options)

    source = chosen.stack.source.with_notes([*tables.notes, *chosen.notes, *question.notes])
    measurements = _measurements(chosen, constraints, source, tables)
    wanted = question.wanted
    if isinstance(wanted, Response) and isinstance(measurements, Equations):
        wanted = wanted.target(measurements)  # only a curved model's response has to wait
    description = Description(
        measurements=measurements,
        noise=law,
        wanted=wanted,
        labels=question.labels,
        orders=chosen.orders,
        held_out=chosen.held_out,
    )
    return problem_of(with_censoring(description, options["range"]))


def _checked_options(data: object, given: OneModel) -> OneModel:
    """Every option. The signature that `with_keywords` made supplies the defaults.

    A wrong keyword is a TypeError, as for any function.
    """
    signature = inspect.signature(build_problem)
    try:
        signature.bind_partial(data, **given)  # so that a misspelt `target` is named as such
        arguments = signature.bind(data, **given)
    except TypeError as error:
        raise TypeError(f"build_problem() {error}") from None
    arguments.apply_defaults()
    for name in _SWITCHES:
        if arguments.kwargs[name] not in (True, False):
            raise InputError(f"{name} must be true or false, not {arguments.kwargs[name]!r}.")
    options = cast(OneModel, arguments.kwargs)
    check_model_options(options)
    check_question(options)
    return options


def _constraints(chosen: ChosenModel, options: OneModel) -> tuple[Floats, Floats]:
    """The user constrains the coefficients. Any first states are free."""
    model = chosen.model
    C, d = checked_constraints(options["limits"], options["constraints"], model.coefficients)
    return model.padded(C), d


def _measurements(
    chosen: ChosenModel, constraints: tuple[Floats, Floats], source: Source, tables: Tables
) -> Equations | CurvedMeasurements:
    stack = chosen.stack
    readings = vector(stack.y, "y")
    times = stack.steps.astype(np.int64) if tables.is_dynamic else None
    if isinstance(chosen.model, CurvedModel):
        return CurvedMeasurements(
            model=chosen.model,
            rows=chosen.rows,
            readings=readings,
            constraints=constraints,
            times=times,
            records=stack.records,
            source=source,
            censored=stack.censored,
            batches=stack.batches,
            spread=stack.spread,
            inputs=None if tables.curve is None else stack.A,
            hint=None if tables.curve is None else tables.curve.hint,
            errors=_column_errors(chosen, tables),
        )
    return Equations(
        model=chosen.model,
        A=finite_array(stack.A, "A"),
        y=readings,
        readings=readings,
        constraints=constraints,
        times=times,
        records=stack.records,
        source=source,
        censored=stack.censored,
        batches=stack.batches,
        spread=stack.spread,
    )


def _column_errors(chosen: ChosenModel, tables: Tables) -> Floats | None:
    """A deviation for each row and each of the model's columns, or None if they are all 0."""
    model = chosen.model
    given = chosen.stack.errors
    if given is None or not given.any() or not isinstance(model, Curve):
        return None
    if not model.is_row_wise:
        raise InputError("error needs a model whose value in a row depends on that row alone.")
    errors = np.zeros((len(given), len(model.columns)))
    errors[:, [model.columns.index(name) for name in tables.noise_columns.errors]] = given
    return errors
