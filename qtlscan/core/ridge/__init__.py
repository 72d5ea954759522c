"""Ridge regression, as an estimator and for wLasso's weights. Start at `solvers.py`."""
