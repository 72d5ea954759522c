"""The same job as glmnet_cv.R, by adelie. It needs NumPy 1, and so an environment of its own."""

import os
import sys
import time

import adelie
import numpy as np

calls, traits = np.loadtxt(sys.argv[1]), np.loadtxt(sys.argv[2], ndmin=2)
first, second = np.triu_indices(calls.shape[1], 1)
x = np.asfortranarray(np.hstack([calls, calls[:, first] * calls[:, second]]))
for y in traits.T:
    start = time.perf_counter()
    fit = adelie.cv.cv_grpnet(
        x,
        adelie.glm.gaussian(y.copy()),
        n_folds=10,
        min_ratio=0.01,
        seed=0,
        n_threads=os.cpu_count(),
        progress_bar=False,
    )
    # It draws its own folds, and its loss is half the squared error less a constant.
    print(time.perf_counter() - start, 2 * fit.avg_losses.min() + np.mean(y**2))
