"""What each operator and function of the language computes."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from distprob.support.arrays import Floats

OF_ONE: dict[str, Callable[..., Floats]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": special.erf,
    "erfc": special.erfc,
}
# The derivative of each of those but sin and cos, given its argument a and its value v.
SLOPES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "exp": lambda a, v: v,
    "log": lambda a, v: 1 / a,
    "log10": lambda a, v: 1 / (a * math.log(10)),
    "log2": lambda a, v: 1 / (a * math.log(2)),
    "sqrt": lambda a, v: 0.5 / v,
    "abs": lambda a, v: np.sign(a),
    "tan": lambda a, v: 1 + v * v,
    "asin": lambda a, v: 1 / np.sqrt(1 - a * a),
    "acos": lambda a, v: -1 / np.sqrt(1 - a * a),
    "atan": lambda a, v: 1 / (1 + a * a),
    "sinh": lambda a, v: np.cosh(a),
    "cosh": lambda a, v: np.sinh(a),
    "tanh": lambda a, v: 1 - v * v,
    "erf": lambda a, v: 2 / math.sqrt(math.pi) * np.exp(-a * a),
    "erfc": lambda a, v: -2 / math.sqrt(math.pi) * np.exp(-a * a),
}
PERIODIC = ("sin", "cos", "tan")
# These take two values or more.
OF_SEVERAL: dict[str, Callable[..., Floats]] = {
    "min": np.minimum,
    "max": np.maximum,
    "hypot": np.hypot,
}
ARITHMETIC: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
}
LOGIC: dict[str, np.ufunc] = {"and": np.logical_and, "or": np.logical_or, "not": np.logical_not}
COMPARISONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
