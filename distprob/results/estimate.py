"""The answer that `estimate` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from distprob.errors import InputError, JsonObject, printable
from distprob.results import estimate_words
from distprob.results.arviz_export import inference_data
from distprob.results.dynamics import Dynamics
from distprob.results.estimate_table import estimate_table
from distprob.results.findings import LearntNoise, Orders, Validation
from distprob.results.formatting import html_table
from distprob.results.notice import Notice
from distprob.results.parts import Ellipsoid, Intervals, NoiseScale, Volume
from distprob.results.plain import JSON_FORMAT, OPTIONAL_KEY, plain_values
from distprob.results.quality import Quality
from distprob.results.text_table import text_table
from distprob.results.worst_case import WorstCase
from distprob.support.arrays import Floats

if TYPE_CHECKING:
    import arviz
    import control
    import polars as pl
    from matplotlib.figure import Figure
    from scipy import signal

    from distprob.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A ball that holds z except with risk epsilon: `||(z - center) / scale||_norm <= radius`.

    `estimate` returns it. z is what was asked for, by default the parameters x. Every array
    has one entry per component of z. The public attributes are also the keys of the JSON output.

    Attributes:
        format: The version of the JSON layout, which is 1.
        names: The names of the components of z.
        rows: The number of equations that were fitted.
        epsilon: The accepted risk that z lies outside the ball.
        center: The centre of the ball, which is the estimate of z.
        radius: The radius of the ball, in units of `scale`.
        radius_stderr: The standard error that sampling leaves in the radius, or 0.
        lower: The ball's lowest value along each axis, `center - radius * scale`.
        upper: Its highest, `center + radius * scale`. These ends hold for all components at once.
            Where the data leave an end open, it is infinite, and the ball has no side there.
        violation: The probability that z lies outside the ball. The methods "scenario" and
            "exact" measure it, and the others choose the radius to make it epsilon. It is 0 if
            the ball is that of the worst case.
        violation_stderr: How far the true probability may be from that, as a standard error.
        worst_case: The `WorstCase`, whose ball holds z for certain. None without a known bound
            on the noise, or if z is not linear in x.
        least_squares: z at the least-squares fit, weighted by the noise model and ignoring limits.
            With censored rows it is the Tobit fit: the most likely x under Gaussian noise.
        mean: The posterior mean of z. None if the tails may be too heavy for it to exist.
        average_radius: The root mean square of the l2 norm of `(z - mean) / scale`. None if the
            tails may be too heavy for it to exist.
        method: The method that found the ball, such as "spsa".
        samples: The number of samples that measured the radius, or 0 if none were needed.
        seed: The seed, given or drawn. Pass it to `estimate` to repeat the result.
        workers: The number of Ray workers used, or 0 if the work stayed in this process.
        warnings: A `Notice`, with a `code` and a `message`, for each reason to doubt the answer.
        norm: The p of the lp norm that defines the ball. With `math.inf` the ball is a box.
        scale: What each component's error is divided by: its standard deviation with
            `scale="auto"`, and otherwise 1.
        target: The name of y.
        columns: The data's columns that were used, y's included. For a `Problem` made directly,
            the names of A's columns, if they have any.
        closed_form: Whether the radius came from a formula, as it can for Gaussian or l2 noise.
        noise_scale: For a bound or sigma stated as unknown, its `NoiseScale`. Otherwise None.
        gaussian_bound: For Gaussian noise of known size and no limits, the paper's upper bound on
            the radius: `sqrt(2 log(5 / epsilon)) * average_radius`, widened if `norm` is under 2.
            Otherwise None.
        confidence: For the method "scenario", the probability that the ball's true risk is at
            most epsilon. Otherwise None.
        volume: The `Volume` of the consistency set, which is all the x that fit within the bound.
            None except for the method "cylinder", and for "exact" where the set is a polytope.
        ellipsoid: For the method "sdp", the `Ellipsoid` that placed the centre. Otherwise None.
        noise: The `LearntNoise`, which says what the data showed of the noise. None for stated
            noise without outliers.
        intervals: `Intervals` that hold each component taken alone, and so are narrower than the
            ball. Each holds `center`. None only for a run that was saved without them.
        outlier_allowance: If z rests on new readings, the share of those that the ball allows to
            be outliers. It is 0 unless the data show some. For any other z it is None.
        not_finite: If z is not linear in x, the share of draws for which z is not finite. Those
            count as outside the ball. Otherwise None.
        dynamics: For a model with inputs or past outputs, its `Dynamics`. Otherwise None.
        orders: If any order was given as "auto", the `Orders` chosen. Otherwise None.
        validation: If rows were held out, the model's `Validation` on them. Otherwise None.
        labels: What tables and pictures show in place of `names`, such as "volts at
            temperature=20". None except for inverted readings, and for predictions from up to
            three columns without lags.
        best_fit: Under a curved formula or function, z at the middle of the posterior. Use these
            values to draw the curve: where parameters trade off along a bent valley, the centre of
            the smallest ball need not lie in it. Otherwise None, and no key of the JSON.
        covariance: The posterior covariance of z. None if the tails may be too heavy for it to
            exist, if an end is open, or if z has over 500 components.
        quality: The fit's `Quality`: its residuals' size, R squared and chi squared, and the
            intervals' width over least squares'. None only for a run that was saved without it.
        units: The unit of each component, or "" where the file's units do not settle it.
        target_unit: The unit of y, or "".
        _problem: What `plot` draws. It is private, like the next.
        _draws: The draws behind `to_arviz`, by parameter, each shaped (chains, draws). They are
            private, and are neither in the JSON nor saved.

    Example:
        Three readings of one constant, each of which is within 0.5 of it:

        >>> import distprob as dp
        >>> problem = dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Uniform(0.5))
        >>> result = dp.estimate(problem, epsilon=0.1, seed=0)
        >>> print(result.center.round(1), round(result.radius, 2))
        [5.] 0.27
    """

    names: tuple[str, ...]
    rows: int
    epsilon: float
    center: Floats
    radius: float
    radius_stderr: float
    lower: Floats
    upper: Floats
    violation: float
    violation_stderr: float
    worst_case: WorstCase | None
    least_squares: Floats
    mean: Floats | None
    average_radius: float | None
    method: str
    samples: int
    seed: int
    workers: int
    warnings: tuple[Notice, ...]
    norm: float
    scale: Floats
    target: str
    columns: tuple[str, ...]
    closed_form: bool = False
    noise_scale: NoiseScale | None = None
    gaussian_bound: float | None = None
    confidence: float | None = None
    volume: Volume | None = None
    ellipsoid: Ellipsoid | None = None
    noise: LearntNoise | None = None
    intervals: Intervals | None = None
    outlier_allowance: float | None = None
    not_finite: float | None = None
    dynamics: Dynamics | None = None
    orders: Orders | None = None
    validation: Validation | None = None
    labels: tuple[str, ...] | None = None
    best_fit: Floats | None = field(default=None, metadata=OPTIONAL_KEY)
    covariance: Floats | None = None
    quality: Quality | None = None
    units: tuple[str, ...] | None = None
    target_unit: str | None = None
    _problem: Problem | None = field(default=None, repr=False)
    _draws: dict[str, Floats] | None = field(default=None, repr=False)

    @property
    def format(self) -> int:
        """The version of the JSON layout."""
        return JSON_FORMAT

    def to_dict(self) -> JsonObject:
        """Return the public attributes as plain Python values, as `--json` prints them.

        Arrays become lists and records become dicts. Infinity becomes "inf", and NaN becomes None.

        Example:
            >>> import distprob as dp
            >>> problem = dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Uniform(0.5))
            >>> values = dp.estimate(problem, seed=0).to_dict()
            >>> values["names"], values["epsilon"], values["norm"]
            (['x1'], 0.1, 'inf')
        """
        return {"format": self.format, **plain_values(self)}

    def to_polars(self) -> pl.DataFrame:
        """Return a frame with one row per component of z.

        Its columns are name, center, lower, upper, radius, worst_case_center, worst_case_lower,
        worst_case_upper, least_squares, mean, interval_lower and interval_upper. Those that this
        estimate lacks hold nulls.

        Example:
            >>> import distprob as dp
            >>> problem = dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Uniform(0.5))
            >>> row = dp.estimate(problem, seed=0).to_polars().row(0, named=True)
            >>> row["name"], round(row["center"], 1), round(row["worst_case_upper"], 1)
            ('x1', 5.0, 5.3)
        """
        import polars as pl

        numbers = {
            "center": self.center,
            "lower": self.lower,
            "upper": self.upper,
            "radius": np.full(len(self.names), self.radius),
            "worst_case_center": getattr(self.worst_case, "center", None),
            "worst_case_lower": getattr(self.worst_case, "lower", None),
            "worst_case_upper": getattr(self.worst_case, "upper", None),
            "least_squares": self.least_squares,
            "mean": self.mean,
            "interval_lower": getattr(self.intervals, "lower", None),
            "interval_upper": getattr(self.intervals, "upper", None),
        }
        columns = [pl.Series("name", self.names, dtype=pl.String)]
        for heading, values in numbers.items():
            if values is None:
                values = [None for _ in self.names]
            columns.append(pl.Series(heading, values, dtype=pl.Float64))
        return pl.DataFrame(columns)

    def to_scipy(self, input: str | int | None = None) -> signal.TransferFunction:
        """Return the model from one input to y as SciPy's discrete transfer function.

        Its `dt` is the sampling period, or 1 if that is not known. It holds the coefficients of
        `dynamics` exactly, without the numerator's leading zeros. SciPy's own conversions, as in
        `dstep`, `dlsim` and `poles`, still drop leading coefficients of up to 1e-14, with a
        warning. For a model in such units, rescale the data or use `to_control`.

        Args:
            input: The input's name, or its position from 1. It is needed if there are several.

        Raises:
            InputError: The model has no inputs, or `input` does not pick one of them.

        Example:
            >>> import distprob as dp
            >>> problem = dp.build_problem("examples/fir.csv", target="y", inputs="u", nb=2, nk=0)
            >>> system = dp.estimate(problem, seed=0).to_scipy()
            >>> print(system.num.round(), len(system.den), system.dt)
            [1. 2.] 2 1.0
        """
        return self._dynamics_with_inputs().to_scipy(input)

    def to_control(self) -> control.TransferFunction:
        """Return the model from all inputs to y as python-control's transfer function.

        Its `dt` is the sampling period, or True if that is not known. Signals are named after
        their columns, with "_" for each ".", which python-control forbids. A changed name gains
        underscores at its end until it is like no other.

        Raises:
            InputError: The model has no inputs, or python-control is not installed.

        Example:
            >>> import distprob as dp
            >>> problem = dp.build_problem("examples/fir.csv", target="y", inputs="u", nb=2, nk=0)
            >>> system = dp.estimate(problem, seed=0).to_control()
            >>> print(system.input_labels, system.output_labels, round(system.dcgain(), 1))
            ['u'] ['y'] 3.6
        """
        return self._dynamics_with_inputs().to_control(self.target)

    def to_arviz(self) -> arviz.InferenceData:
        """Return 4,096 draws of each parameter, by name, as the `posterior` group for ArviZ.

        These are draws of x, whatever z is. `sample` gives more of them. The result is an
        `InferenceData` under ArviZ 0, and xarray's `DataTree` under ArviZ 1.

        A parameter keeps its name wherever ArviZ allows that. "chain" and "draw" become "chain_"
        and "draw_". ArviZ 1 reads names as paths, so there each "/" becomes "_", and "", "." and
        ".." gain a "_". A changed name gains more underscores until it is like no other.

        Raises:
            InputError: ArviZ is not installed, or this estimate came from `load`.

        Example:
            >>> import distprob as dp
            >>> problem = dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Uniform(0.5))
            >>> dp.estimate(problem, seed=0).to_arviz().posterior["x1"].shape
            (64, 64)
        """
        return inference_data(self._draws)

    def remarks(self) -> list[str]:
        """Return a remark on each of `noise`, `orders`, `validation` and `outlier_allowance`.

        Those that are None get no remark.

        Example:
            >>> import distprob as dp
            >>> model = {"target": "volts", "intercept": True, "degree": 2}
            >>> result = dp.estimate(dp.build_problem("examples/sensor.csv", **model), seed=0)
            >>> "rounded to steps of 0.05" in result.remarks()[0]
            True
        """
        findings = (self.noise, self.orders, self.validation)
        remarks = [finding.summary() for finding in findings if finding is not None]
        if self.outlier_allowance is not None:
            remarks.append(estimate_words.about_new_outliers(self))
        return remarks

    def summary(self) -> str:
        """Say what holds with what probability, and add a dynamic model's gain and stability.

        Example:
            >>> import distprob as dp
            >>> problem = dp.Problem([1, 1, 1], [4.8, 5.0, 5.2], dp.Uniform(0.5))
            >>> result = dp.estimate(problem, method="exact", seed=0)
            >>> print(result.summary())  # doctest: +NORMALIZE_WHITESPACE
            If the noise is as stated, then with probability 90% x1 lies within 0.27 of its
            estimate. For certainty, that distance grows to 0.3.
        """
        sentence = estimate_words.promise(self)
        if self.dynamics is None:
            return sentence
        return f"{sentence} {self.dynamics.summary()}"

    def plot(self) -> Figure:
        """Draw the figure of `--plot`: the data with the fit, its residuals, and the answer.

        Returns:
            A Matplotlib figure, which a notebook shows and `savefig` saves. pyplot is untouched.

        Raises:
            InputError: This estimate was unpickled, and so has lost its data.

        Example:
            >>> import distprob as dp
            >>> result = dp.fit("examples/decay.csv", "volts = a*exp(-t/tau) + c", seed=0)
            >>> result.plot().axes[0].get_ylabel()
            'volts [V]'
        """
        from distprob.report.figures import of_estimate

        if self._problem is None:
            raise InputError("This estimate has no data to draw. Use dp.plot.fit on its problem.")
        return of_estimate(self._problem, self)

    def __getstate__(self) -> dict[str, object]:
        """The problem stays behind, since it may be large, or hold a function."""
        return vars(self) | {"_problem": None}

    def _dynamics_with_inputs(self) -> Dynamics:
        if self.dynamics is None or not self.dynamics.inputs:
            raise InputError("This model has no transfer function. Build it with inputs.")
        return self.dynamics

    def __repr__(self) -> str:
        center = np.array2string(self.center, max_line_width=999, threshold=12, separator=", ")
        ball = (
            f"Estimate(center={center}, radius={self.radius:.6g}, "
            f"radius_stderr={self.radius_stderr:.2g}, epsilon={self.epsilon:g})"
        )
        warnings = [f"WARNING {notice.code}: {notice.message}" for notice in self.warnings]
        return "\n".join([ball, *warnings])

    def __str__(self) -> str:
        """The table of estimates, what it promises, and the warnings."""
        sentences = [self.summary(), *self.remarks()]
        sentences += [f"WARNING {notice.code}: {notice.message}" for notice in self.warnings]
        return "\n".join([text_table(estimate_table(self)), "", *map(printable, sentences)])

    def _repr_html_(self) -> str:
        warnings = "".join(
            '<p style="border-left:4px solid #c0392b;padding-left:.6em">'
            f"<b>Warning ({escape(notice.code)}).</b> {escape(notice.message)}</p>"
            for notice in self.warnings
        )
        sentences = [self.summary(), *self.remarks(), *estimate_words.about_fit(self)]
        paragraphs = "".join(f"<p>{escape(text)}</p>" for text in sentences)
        return warnings + html_table(estimate_table(self)) + paragraphs
