"""Covariates, relatives, case-control traits and genotype models. Start at `prepare.py`."""
