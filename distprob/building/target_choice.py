"""The third stage of building: what is to be estimated."""

from contextlib import suppress

from distprob.building.model_choice import ChosenModel, choose_model, search_orders, wider_orders
from distprob.building.model_options import OneModel
from distprob.building.question import Question
from distprob.building.tables import Tables
from distprob.errors import InputError, listing
from distprob.files.matrices import read_operator
from distprob.models.model import Model
from distprob.support.lists import listed_names
from distprob.targets.curved import Combinations
from distprob.targets.linear import Linear
from distprob.targets.operator import linear_target
from distprob.targets.response import Response

_QUESTIONS = ("operator", "keep", "derive", "predict", "simulate", "response", "invert")
_ABOUT_OUTPUTS = ("predict", "simulate", "response", "invert")  # these mean the same at any orders


def check_question(options: OneModel) -> None:
    """Refuse options that contradict each other, before any file is read."""
    asked = [name for name in _QUESTIONS if options.get(name) is not None]
    if len(asked) > 1:
        raise InputError(f"{listing(asked)} each say what to estimate. Give only one.")
    if options["readings"] and options["predict"] is None and options["simulate"] is None:
        raise InputError("readings widens the band of --predict or --simulate. Give one of those.")
    if options["pool"] is not None and options["invert"] is None:
        raise InputError("pool labels the readings of --invert. Give those, or drop it.")
    if options["horizon"] is not None and options["response"] is None:
        raise InputError("horizon is the length of a --response. Give one, or drop it.")


def model_and_question(tables: Tables, options: OneModel) -> tuple[ChosenModel, Question]:
    """The model to fit, and its z. Where it can, the model allows for the runners-up of "auto".

    It cannot where z or the constraints are in terms of the parameters. A coefficient means
    something else in a wider model, and some of that model's coefficients are no model at all.
    """
    choice = search_orders(tables, options)
    is_about_outputs = any(options.get(name) is not None for name in _ABOUT_OUTPUTS)
    if choice is not None and is_about_outputs and options["constraints"] is None:
        # New rows may have too little history for the wider model, or its curve may not invert.
        with suppress(InputError):
            chosen = choose_model(tables, options, choice, wider_orders(tables, options, choice))
            return chosen, question_of(tables, chosen, options)
    chosen = choose_model(tables, options, choice)
    return chosen, question_of(tables, chosen, options)


def question_of(tables: Tables, chosen: ChosenModel, options: OneModel) -> Question:
    """The z that the options ask for. Only the code for that kind is imported."""
    if options["predict"] is not None:
        from distprob.building.prediction import predictions

        return predictions(options["predict"], tables, chosen, readings=bool(options["readings"]))
    if options["simulate"] is not None:
        from distprob.building.prediction import simulation

        return simulation(options["simulate"], tables, chosen, readings=bool(options["readings"]))
    if options["invert"] is not None:
        from distprob.building.calibration import inverted_readings
        from distprob.building.curve_calibration import inverted_along_curve

        invert = inverted_readings if tables.curve is None else inverted_along_curve
        return invert(options["invert"], tables, chosen, options["pool"])
    if options["derive"] is not None:
        from distprob.building.derived import derived_target

        return Question(derived_target(options["derive"], chosen.model))
    if options["response"] is not None:
        return Question(Response.checked(options["response"], options["horizon"], chosen.model))
    wanted = _combinations(chosen.model, options)
    if tables.curve is not None and not (chosen.model.linear and chosen.stack.errors is None):
        return Question(Combinations(wanted.names, wanted.matrix, wanted.kind))
    return Question(wanted)


def _combinations(model: Model, options: OneModel) -> Linear:
    """The coefficients, some of them, or an operator on them."""
    operator, names = read_operator(options["operator"], model.coefficients)
    keep = None
    if options["keep"] is not None:
        keep = listed_names(options["keep"], model.coefficients)
    target = linear_target(model.coefficients, operator=operator, keep=keep, names=names)
    return Linear(target.names, model.padded(target.matrix))
