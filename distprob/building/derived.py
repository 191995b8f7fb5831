"""z as functions of the parameters, such as `half_life = tau*log(2)`."""

from distprob.errors import InputError, listing
from distprob.formulas.evaluation import evaluate
from distprob.formulas.parsing import left_text, parse_formula
from distprob.models.curves.formula import Formula
from distprob.models.curves.function import Function
from distprob.models.model import Model
from distprob.support import sizes
from distprob.targets.derived import Derived


def derived_target(given: object, model: Model) -> Derived:
    """Each definition may use the parameters, the fixed values and the earlier definitions.

    One that uses a grouping, such as `rate = 1/tau[run]`, is made for each of its levels.
    """
    texts = list(given) if isinstance(given, list | tuple) else [given]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(f'derive takes text such as "half_life = tau*log(2)", not {given!r}.')
    fixed = model.fixed if isinstance(model, Formula | Function) else {}
    levels = model.levels if isinstance(model, Formula) else {}
    known = [*model.coefficients, *fixed]
    names: list[str] = []
    definitions: list[list[str]] = []
    for text in map(str, texts):
        left, right = parse_formula(text)
        if left.operands or not left.names:
            raise left.place.error("the left side must be the name of what is derived.")
        evaluate(right, lambda _: 1.0)  # which refuses text
        groupings = list(dict.fromkeys(name.index for name in right.names if name.index in levels))
        if len(groupings) > 1:
            raise InputError(
                f"{left_text(text)} mixes the groups of {listing(groupings)}. Name one."
            )
        grouping = groupings[0] if groupings else None
        for level in levels[grouping] if grouping else [""]:
            for name in right.names:
                spelling = (
                    f"{name.name}[{level}]" if grouping and name.index == grouping else str(name)
                )
                if spelling not in (*known, *names) and name.name not in fixed:
                    choices = listing([*known, *names], 60)
                    raise name.place.error(f"{name} is no parameter. Choose from: {choices}.")
            names.append(f"{left.names[0].name}[{level}]" if grouping else str(left.names[0]))
            definitions.append([text, grouping or "", level])
    sizes.check("Derived values", len(names), sizes.COMPONENTS, "Ask for fewer at a time.")
    repeated = [name for name in dict.fromkeys(names) if names.count(name) > 1]
    if repeated:
        raise InputError(f"derive defines {listing(repeated)} twice. Give each its own name.")
    return Derived.of(tuple(names), definitions, model, fixed)
