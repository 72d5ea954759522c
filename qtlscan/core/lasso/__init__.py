"""The Lasso and wLasso. Start at `estimator.py`; the solver is in `path.py`."""
