"""A spread that changes from row to row: its log is linear in a few features of the rows.

features.py   what a feature can be, and its values at the fitted rows and at new ones
forms.py      the forms that are tried for one covariate, and their priors
evidence.py   how much better the residuals are explained with a feature than without
redundancy.py how much less correlated rows tell of a spread
groups.py     a spread for each file or batch
stakes.py     what it would cost to overlook the spread of a few rows
choice.py     which features to learn
"""
