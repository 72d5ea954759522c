"""A study as it was read: genotypes, traits, covariates and map. Start at `study.py`."""
