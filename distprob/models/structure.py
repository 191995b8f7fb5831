"""A model's terms, for any orders."""

from dataclasses import dataclass

from distprob.errors import InputError, listing
from distprob.models.records.columns import listed
from distprob.models.records.record import Basis, lagged, powers
from distprob.models.terms import Term
from distprob.support import sizes
from distprob.support.arrays import whole

AUTO = "auto"
_MOST_DIGITS = 20  # longer text is no order, and is slow to convert
# na, then nb and nk of each input, then the degree. None is to be chosen from the data.
Choice = tuple[int | None, ...]


@dataclass(frozen=True)
class Structure:
    target: str
    intercept: bool
    inputs: list[str]
    columns: list[str]
    basis: Basis

    def __post_init__(self) -> None:
        if self.target in self.inputs:
            raise InputError(
                f"The target {self.target} cannot be an input too. Its own lags are set by --na."
            )
        if self.target in self.columns:
            raise InputError(
                f"The target {self.target} cannot be a regressor too. Leave it out of that list."
            )
        if not (hasattr(self.basis, "items") and all(map(callable, self.basis.values()))):
            raise InputError("basis must map each term's name to a function of the columns.")

    def choice(self, na: object, nb: object, nk: object, degree: object) -> Choice:
        """The checked orders."""
        if not self.inputs and (nb is not None or nk is not None):
            raise InputError(
                "nb and nk are the orders and delays of inputs. Name those with --inputs."
            )
        pairs = zip(
            self._per_input(nb, "nb", 1, sizes.PARAMETERS),
            self._per_input(nk, "nk", 0, sizes.LAG),
            strict=True,
        )
        highest = order(degree, "degree", 1, sizes.DEGREE)
        if highest != 1 and not self.columns:
            raise InputError(
                "degree raises the regressors to powers, but there are none. Name some."
            )
        return (
            order(na, "na", 0, sizes.PARAMETERS),
            *(each for pair in pairs for each in pair),
            highest,
        )

    def terms(self, orders: tuple[int, ...]) -> list[Term]:
        na, *pairs, degree = orders
        sizes.check("Parameters", na + sum(pairs[::2]), sizes.PARAMETERS, "Lower the orders.")
        terms = [Term("intercept")] * self.intercept + lagged(
            self.target, range(1, na + 1), "output"
        )
        for name, nb, nk in zip(self.inputs, pairs[::2], pairs[1::2], strict=True):
            terms += lagged(name, range(nk, nk + nb), "input")
        terms += [term for column in self.columns for term in powers(column, degree)]
        return terms + [Term(str(name), function=each) for name, each in self.basis.items()]

    def _per_input(self, given: object, name: str, least: int, most: int) -> list[int | None]:
        values, count = [1] if given is None else listed(given), len(self.inputs)
        if len(values) not in (1, count):
            raise InputError(f"{name} needs one number, or one for each of the {count} input(s).")
        return [order(value, name, least, most) for value in values] * (
            count if len(values) == 1 else 1
        )


def order(value: object, name: str, least: int, most: int) -> int | None:
    """A whole number, also as text; None for auto."""
    if isinstance(value, str):
        if value.strip().lower() == AUTO:
            return None
        if not value.strip().isdecimal() or len(value) >= _MOST_DIGITS:
            raise InputError(
                f"{name} must be auto or a whole number, at least {least}, not {value!r}."
            )
        value = int(value)
    return whole(value, name, least, most)


def check_terms(terms: list[Term], label: str) -> None:
    if not terms:
        raise InputError(
            f"The model has no terms: {label} has no other numeric column. "
            "Add --intercept, --regressors, --inputs or --na."
        )
    sizes.check("Parameters", len(terms), sizes.PARAMETERS, "List the --regressors you need.")
    names = [term.name for term in terms]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"The model has the term {listing(twice)} twice. Name each only once.")
