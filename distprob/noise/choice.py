"""The laws that flags can choose and saved runs can name."""

from collections.abc import Callable, Mapping

from distprob.errors import InputError
from distprob.noise.adaptive import Adaptive
from distprob.noise.gaussian import Gaussian
from distprob.noise.law import Law
from distprob.noise.uniform import Uniform

LAWS: dict[str, type[Law]] = {law.name: law for law in (Adaptive, Uniform, Gaussian)}
usual_law = Adaptive


def chosen_law(flags: Mapping[str, object], usual: type[Law] = usual_law) -> type[Law]:
    """The law that the given flags select. Flags of any other law are refused."""
    chosen = [law for law in LAWS.values() for flag in law.chosen_by if flag in flags]
    if len(chosen) > 1:
        raise InputError(
            "Choose one noise model: --bound for bounded noise, or --sigma or --covariance for "
            "Gaussian noise. Leave them all out, and the noise is learnt from the data."
        )
    law = chosen[0] if chosen else usual
    for flag in flags.keys() - law.flags.keys() - set(law.includes):
        owners = (other for other in LAWS.values() if flag in other.flags)
        needed = " or ".join(f"--{name}" for owner in owners for name in owner.chosen_by)
        remedy = (
            f"Use it with {needed}, or drop it." if needed else f"Drop it, or --{law.chosen_by[0]}."
        )
        raise InputError(f"{flag} does not describe {law.name} noise. {remedy}")
    return law


def law_from(flags: Mapping[str, object], before: Law | None = None) -> Law:
    """The law of these flags. What they leave unsaid is taken from `before`, if it is the same."""
    law = chosen_law(flags, type(before) if before else usual_law)
    kept = before.settings if before is not None and type(before) is law else {}
    if flags.keys() & set(law.chosen_by):
        for flag in law.chosen_by:
            kept.pop(law.flags[flag], None)
    return named_law(
        law.name,
        kept | {law.flags[flag]: value for flag, value in flags.items() if flag in law.flags},
    )


def named_law(name: str, settings: Mapping[str, object]) -> Law:
    build: Callable[..., Law] = LAWS[name]
    return build(**settings)
