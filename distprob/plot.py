"""Pictures. Each function takes Matplotlib axes as `ax`, or makes its own, and returns them."""

from distprob.report.data_pictures import bands, intervals, residuals
from distprob.report.run_pictures import curve, study, sweep
from distprob.report.set_pictures import consistency_set, surface
from distprob.report.system_pictures import response, validation

__all__ = [
    "bands",
    "consistency_set",
    "curve",
    "intervals",
    "residuals",
    "response",
    "study",
    "surface",
    "sweep",
    "validation",
]
