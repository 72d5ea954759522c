"""From a study to the features and covariates that are fitted. Start at `encoder.py`."""
