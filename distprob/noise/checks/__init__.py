"""Tests of the residuals, which warn when they contradict the noise or the model.

form.py asks whether the model lacks one of the terms in missing_terms.py. It tests them by
misfits.py and replicate_scatter.py, and takes its advice from remedies.py. stated.py tests a law
that the user stated, by the statistics in residuals.py and bound.py. unlearnt.py looks for what
learnt noise cannot describe.
"""
