"""Pictures of problems and results.

Each function draws on the Matplotlib axes given as `ax`, and returns them. Without `ax` it opens
a new pyplot figure, which `plt.show()` or a notebook then shows.
"""

from distprob.report.band_picture import bands
from distprob.report.fit_picture import fit
from distprob.report.group_picture import groups
from distprob.report.interval_picture import intervals
from distprob.report.residual_picture import residuals
from distprob.report.run_pictures import curve, study
from distprob.report.set_pictures import consistency_set, surface
from distprob.report.sweep_picture import sweep
from distprob.report.system_pictures import response, validation

__all__ = [
    "bands",
    "consistency_set",
    "curve",
    "fit",
    "groups",
    "intervals",
    "residuals",
    "response",
    "study",
    "surface",
    "sweep",
    "validation",
]
