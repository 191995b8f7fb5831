"""Error that rows share: among replicates, within a file or a batch, or slowly in time.

The noise is taken as white noise plus one shared part, a random effect. Averaging reduces the white
part and not the shared one, so even a small shared part can set the error of a fit.

    loadings.py     how much of its group's error each row has
    sources.py      the ways in which error can be shared, each in a basis that makes it diagonal
    two_scales.py   the same, with a quick wander beneath them
    weighing.py     which of those a table may have, and their prior odds
    evidence.py     the posterior over them and over their strengths
    effects.py      what each likely one does to the error of the fit
"""
