"""Models that the user writes out, and how their best fit is found with no starting values.

curve.py       what a formula and a Python function have in common
formula.py     a formula as a model
function.py    a Python function as a model
clues.py       what the data suggest: ranges, widths, bumps and tones
guesses.py     random values for any parameter, from those clues
anchors.py     better ones, from the parameter's place in a formula
search.py      from guesses to the lowest valleys
aliases.py     how a tone is told from its aliases
spikes.py      rows that may be spikes
thinning.py    fewer rows that stand for a long record near one fit
grouped.py     the same where a parameter has a value for each group
plainest.py    which to report, of several parameters that give one curve
phases.py      parameters that give that curve again after a whole turn
rounding.py    curves that are shaped by rounding errors
logarithms.py  a descent along a valley that is only straight in the logarithms
exchanged.py   two rates that can change places, if an amplitude changes with them
poles.py       parameters that fit, beside or beyond a pole that the draws do not pass
fits.py        the fit, the fit that ignores spikes, and their rivals
suggestions.py formulas to offer where a model misses a bend
"""
