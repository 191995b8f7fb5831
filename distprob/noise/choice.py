"""The laws that flags can choose and saved runs can name."""

from collections.abc import Callable, Mapping

from distprob.errors import InputError
from distprob.noise.adaptive import Adaptive
from distprob.noise.gaussian import Gaussian
from distprob.noise.law import Law
from distprob.noise.uniform import Uniform

LAWS: dict[str, type[Law]] = {law.name: law for law in (Adaptive, Uniform, Gaussian)}
usual_law = Adaptive  # the law when none is chosen


def chosen_law(flags: Mapping[str, object], usual: type[Law] = usual_law) -> type[Law]:
    """The law that the given flags select, or else `usual`. Flags of another law are refused."""
    chosen = [law for law in LAWS.values() for flag in law.chosen_by if flag in flags]
    if len(chosen) > 1:
        raise InputError(
            "Choose one noise model: --bound for bounded noise, or --sigma or --covariance for "
            "Gaussian noise. Leave them all out, and the noise is learnt from the data."
        )
    law = chosen[0] if chosen else usual
    foreign_flags = flags.keys() - law.flags.keys() - set(law.includes)
    if foreign_flags:
        raise _foreign_flag_error(foreign_flags.pop(), law)
    return law


def _foreign_flag_error(flag: str, law: type[Law]) -> InputError:
    """The error for a flag that belongs to another law. It says how to choose that law."""
    owners = [other for other in LAWS.values() if flag in other.flags]
    choosers = " or ".join(f"--{name}" for owner in owners for name in owner.chosen_by)
    if choosers:
        remedy = f"Use it with {choosers}, or drop it."
    else:  # it belongs to the usual law, which no flag chooses
        remedy = f"Drop it, or --{law.chosen_by[0]}."
    return InputError(f"{flag} does not describe {law.name} noise. {remedy}")


def require_learnt(law: type[Law], flag: str) -> None:
    """Refuse what only learnt noise can use, such as batches, under any other law."""
    if not issubclass(law, usual_law):
        raise InputError(
            f"{flag} describes learnt noise, not {law.name} noise. Drop it, or leave out --bound, "
            "--sigma and --covariance."
        )


def law_from(flags: Mapping[str, object], before: Law | None = None) -> Law:
    """Build the law that the flags describe.

    Unless they choose another kind of law, whatever they leave unsaid is taken from `before`.
    """
    usual = usual_law if before is None else type(before)
    law = chosen_law(flags, usual)

    settings: dict[str, object] = {}
    if before is not None and type(before) is law:
        settings.update(before.settings)
    if any(flag in flags for flag in law.chosen_by):
        # These flags exclude each other: a new sigma replaces an old covariance, say.
        for flag in law.chosen_by:
            settings.pop(law.flags[flag], None)
    for flag, value in flags.items():
        if flag in law.flags:
            settings[law.flags[flag]] = value
    return named_law(law.name, settings)


def named_law(name: str, settings: Mapping[str, object]) -> Law:
    """Build a law from its `name` and its `settings`, as a saved run holds them."""
    build: Callable[..., Law] = LAWS[name]
    return build(**settings)
