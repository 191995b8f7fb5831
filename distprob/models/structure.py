"""Which columns play which part in a model, and the terms that they give at any orders."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from distprob.errors import InputError, listing
from distprob.models.terms import BasisFunction, Term, lagged_terms, power_terms
from distprob.support import sizes
from distprob.support.arrays import whole
from distprob.support.lists import listed

Value = TypeVar("Value")
_AUTO = "auto"
_MOST_DIGITS = 20  # longer text is no order, and is slow to convert


@dataclass(frozen=True)
class ModelOrders(Generic[Value]):
    """The orders of `y[k] = sum a_i y[k-i] + sum b_j u[k-nk-j] + polynomials`.

    Each is a number; or None, if it is to be chosen from the data; or a range to choose from.

    Attributes:
        na: How many past outputs there are.
        nb: For each input, how many terms it has.
        nk: For each input, its delay.
        degree: The highest power of each regressor.
    """

    na: Value
    nb: tuple[Value, ...]
    nk: tuple[Value, ...]
    degree: Value

    def with_input(self, index: int, nb: Value, nk: Value) -> ModelOrders[Value]:
        """These orders, but for one input's."""
        return replace(
            self,
            nb=(*self.nb[:index], nb, *self.nb[index + 1 :]),
            nk=(*self.nk[:index], nk, *self.nk[index + 1 :]),
        )

    def last_lags(self: ModelOrders[int]) -> list[int]:
        """Each input's longest lag."""
        return [nk + nb - 1 for nb, nk in zip(self.nb, self.nk, strict=True)]

    def joined(self: ModelOrders[int], other: ModelOrders[int]) -> ModelOrders[int]:
        """The orders of the smallest model that has all the terms of both."""
        firsts = tuple(map(min, self.nk, other.nk))
        lasts = map(max, self.last_lags(), other.last_lags())
        return ModelOrders(
            na=max(self.na, other.na),
            nb=tuple(last - first + 1 for first, last in zip(firsts, lasts, strict=True)),
            nk=firsts,
            degree=max(self.degree, other.degree),
        )


GivenOrders = ModelOrders[int | None]


@dataclass(frozen=True)
class Structure:
    """A model but for its orders.

    Attributes:
        target: The column that holds y.
        intercept: Whether there is a constant term.
        inputs: The columns that enter with lags.
        regressors: The columns that enter with powers.
        basis: The user's own functions of the columns, by name.
    """

    target: str
    intercept: bool
    inputs: list[str]
    regressors: list[str]
    basis: Mapping[str, BasisFunction]

    def __post_init__(self) -> None:
        if self.target in self.inputs:
            raise InputError(
                f"The target {self.target} cannot be an input too. Its own lags are set by --na."
            )
        if self.target in self.regressors:
            raise InputError(
                f"The target {self.target} cannot be a regressor too. Leave it out of that list."
            )
        if not (hasattr(self.basis, "items") and all(map(callable, self.basis.values()))):
            raise InputError("basis must map each term's name to a function of the columns.")

    def checked_orders(self, *, na: object, nb: object, nk: object, degree: object) -> GivenOrders:
        """The orders as the user gave them, with None for "auto"."""
        if not self.inputs and (nb is not None or nk is not None):
            raise InputError(
                "nb and nk are the orders and delays of inputs. Name those with --inputs."
            )
        orders = ModelOrders(
            nb=self._for_each_input(nb, "nb", 1, sizes.PARAMETERS),
            nk=self._for_each_input(nk, "nk", 0, sizes.LAG),
            degree=checked_order(degree, "degree", 1, sizes.DEGREE),
            na=checked_order(na, "na", 0, sizes.PARAMETERS),
        )
        if orders.degree != 1 and not self.regressors:
            raise InputError(
                "degree raises the regressors to powers, but there are none. Name some."
            )
        return orders

    def terms(self, orders: ModelOrders[int]) -> list[Term]:
        """The intercept, past outputs, inputs, regressors and basis functions, in that order."""
        sizes.check("Parameters", orders.na + sum(orders.nb), sizes.PARAMETERS, "Lower the orders.")
        terms = []
        if self.intercept:
            terms.append(Term("intercept"))
        terms += lagged_terms(self.target, range(1, orders.na + 1), "output")
        for column, nb, nk in zip(self.inputs, orders.nb, orders.nk, strict=True):
            terms += lagged_terms(column, range(nk, nk + nb), "input")
        for column in self.regressors:
            terms += power_terms(column, orders.degree)
        for name, function in self.basis.items():
            terms.append(Term(str(name), function=function))
        return terms

    def _for_each_input(
        self, given: object, name: str, least: int, most: int
    ) -> tuple[int | None, ...]:
        """One value serves all inputs. The default is 1."""
        values = [1] if given is None else listed(given)
        if len(values) not in (1, len(self.inputs)):
            raise InputError(
                f"{name} needs one number, or one for each input ({len(self.inputs)})."
            )
        orders = [checked_order(value, name, least, most) for value in values]
        if len(orders) == 1:
            return tuple(orders[0] for _ in self.inputs)
        return tuple(orders)


def checked_order(value: object, name: str, least: int, most: int) -> int | None:
    """A whole number, which may be given as text; or None for "auto"."""
    if isinstance(value, str):
        if value.strip().lower() == _AUTO:
            return None
        if not value.strip().isdecimal() or len(value) >= _MOST_DIGITS:
            raise InputError(
                f"{name} must be auto or a whole number, at least {least}, not {value!r}."
            )
        value = int(value)
    return whole(value, name, least, most)


def has_lags(orders: GivenOrders) -> bool:
    """Whether any term looks back at an earlier row, or may once the orders are chosen."""
    only_present_inputs = set(orders.nb) <= {1} and set(orders.nk) <= {0}
    return orders.na != 0 or not only_present_inputs


def has_auto(orders: GivenOrders) -> bool:
    """Whether any order is to be chosen from the data."""
    return None in (orders.na, *orders.nb, *orders.nk, orders.degree)


def check_terms(terms: list[Term], label: str) -> None:
    """Refuse a model with no terms, too many, or one twice. `label` names the data."""
    if not terms:
        raise InputError(
            f"The model has no terms: {label} has no other numeric column. "
            "Add --intercept, --regressors, --inputs or --na."
        )
    sizes.check("Parameters", len(terms), sizes.PARAMETERS, "List the --regressors you need.")
    names = [term.name for term in terms]
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated:
        raise InputError(f"The model has the term {listing(repeated)} twice. Name each only once.")
