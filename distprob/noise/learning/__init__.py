"""Noise that is learnt from the data, together with the model's parameters.

Each thing that is learnt has a file, which finds it in the residuals:

    shape.py          the family of laws for one row: a size, and an edge of some softness
    wild_rows.py      outliers, with few_groups.py for those among a few replicated standards
    rounding.py       the grid that the readings were rounded to
    coarse.py         the noise beneath a coarse rounding, with crossings.py for a slow one
    counts.py         counts and proportions near an end, with count_grids.py and noise/counted.py
    rails.py          readings at a sensor's limit
    repeats.py        readings that are held or repeated, and rows that are sorted by y
    normalised.py     rows that are exact by definition
    interpolation.py  readings that were filled in between others
    spread/           a spread that changes from row to row
    correlation.py    an autoregression
    smooth_misfit.py  residuals that are a curve, and no noise at all
    shared/           error that rows share

noise/learning_plan.py takes them in turn. These files then make the walk:

    start.py          a robust fit, to which structure.py adds the lags
    coordinates.py    the place of each unknown in the vector q that the sampler moves
    likelihood.py     the compiled log density of q, which mixture.py ties to the data
    row_density.py    its formulas for one row
    whole_walk.py     many steps of the sampler on it, in one compiled call
    assembly.py       the mixture and the sampler's geometry for one start
    condensed.py      a cheaper density for long records, with quadratic.py
    pinned.py         a walk without the lags, where they would make it slow, with lag_marginal.py
    walk_choice.py    which of those walks to take
    posterior.py      its posterior, with description.py, new_readings.py and new_outliers.py

And these add what the walk leaves out:

    doubt.py          shared error and second_opinion.py, from linear_fits.py and alternatives.py
    allowance.py      the sampler that adds those errors to each draw
    allowing.py       the posterior with that sampler
"""
