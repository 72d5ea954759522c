"""What a caller in Python expects of the filters and of `qtlscan.recoverability`."""

import doctest
import inspect
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import qtlscan
from qtlscan import InputError, RecursiveVolterraFilter, VolterraFilter, recoverability
from tests.volterra.systems import SMALL, record

X, Y = record(SMALL, 300)


def test_a_clone_has_the_options_and_not_the_fit():
    model = VolterraFilter(4, 3, method="lasso", cv=3).fit(X, Y)
    copy = clone(model)
    with pytest.raises(InputError, match="not fitted"):
        copy.predict(X)
    assert copy.fit(X, Y).lam_ == model.lam_ == model.lambda_ > 0


@pytest.mark.parametrize("method", ["rls", "lasso", "wlasso"])
def test_a_cloned_tracker_starts_afresh(method):
    model = RecursiveVolterraFilter(4, 3, method=method, forgetting=0.99)
    expected = model.track(X, Y)
    np.testing.assert_array_equal(clone(model).track(X, Y), expected)
    other = clone(RecursiveVolterraFilter(2, 2)).set_params(**model.get_params())
    np.testing.assert_array_equal(other.track(X, Y), expected)


@pytest.mark.parametrize("method", ["lasso", "wlasso"])
def test_the_trackers_lambda_is_the_one_that_it_used(method):
    free, fixed = (RecursiveVolterraFilter(4, 3, method=method) for _ in range(2))
    fixed.partial_fit(X[:-1], Y[:-1]).set_params(lam=free.partial_fit(X, Y).lambda_)
    fixed.partial_fit(X[-1:], Y[-1:])
    np.testing.assert_allclose(fixed.kernels_.vector(), free.kernels_.vector(), atol=1e-12)


def test_errors_name_keywords_in_python_and_flags_in_a_command(cli, tmp_path):
    with pytest.raises(InputError, match=r"Use cv=10\.$"):
        VolterraFilter(2, 1, cv="loo").fit(*record(SMALL, 3000))
    with pytest.raises(InputError, match=r"^lam is -1"):
        RecursiveVolterraFilter(2, 1, lam=-1)
    pd.DataFrame({"u": X, "v": Y}).to_csv(tmp_path / "s.csv", index=False)
    for command in ("fit", "track"):
        options = ("--input", "u", "--output", "v", "--memory", 2, "--lambda", -1)
        assert "--lambda is -1" in cli("volterra", command, tmp_path / "s.csv", *options).err


def fitted(**options):
    return VolterraFilter(**options).fit(X[:60], Y[:60]).predict(X)


def tracked(**options):
    return RecursiveVolterraFilter(**options).track(X[:20], Y[:20])


PROBLEM = {"matrix": np.eye(3), "y": [1, 0, 2]}
THEORY = {"noise_sd": 1, "n_terms": 9, "sparsity": 2, "isometry": 0.1}
CALLS = [
    (fitted, VolterraFilter(2, 1, method="lasso", lam=0.1).get_params()),
    (tracked, RecursiveVolterraFilter(2, 1).get_params()),
    (VolterraFilter(2, 1, method="ls").fit_quietly, {"x": X, "y": Y}),
    (RecursiveVolterraFilter(2, 1).track_quietly, {"x": X, "y": Y}),
    (SMALL.predict, {"x": X, "initial": None, "measured": None}),
    (SMALL.symmetric, {"order": 1}),
    (qtlscan.lnl_kernels, {"before": 1, "polynomial": [0, 1], "after": 1}),
    (qtlscan.read_kernels, {"path": Path(__file__).parents[1] / "samples" / "volterra-1.json"}),
    (recoverability.Basis, {"n_inputs": 2, "order": 2, "distribution": "uniform"}),
    (recoverability.Basis(3, 1).matrix, {"inputs": np.eye(3)}),
    (recoverability.Basis(1, 1).to_monomials, {"coefficients": [1, 2], "n_rows": 4}),
    (recoverability.basis_pursuit, PROBLEM),
    (recoverability.dantzig_selector, PROBLEM | {"noise_sd": 1, "bound": None}),
    (recoverability.constrained_lasso, PROBLEM | {"noise_norm": 1}),
    (recoverability.constrained_guarantee, {"noise_norm": 1, "isometry": 0.1}),
    (recoverability.dantzig_guarantee, THEORY),
    (recoverability.isometry_bound, {"matrix": np.eye(3), "sparsity": 2}),
    (recoverability.coherence, {"matrix": np.eye(3)}),
    (recoverability.lag_matrix, {"x": X, "memory": 2}),
    (recoverability.lasso_guarantee, THEORY | {"a": 4}),
    (recoverability.sample_bound, {"memory": 9, "sparsity": 2, "isometry": 0.1, "gamma": 0.5}),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("function", "good"), CALLS, ids=[f.__name__ for f, _ in CALLS])
def test_a_wrong_type_works_or_is_an_input_error(function, good):
    function(**good)
    for name in good:
        for wrong in (None, "two", "2", 2.5, True, 1j, [1, [2]], {"a": 1}, np.ones(2), object()):
            with suppress(InputError):
                function(**good | {name: wrong})


@pytest.mark.parametrize("name", ["lags", "table", "vector", "symmetric", "predict"])
def test_the_examples_of_the_kernels_run(name):
    text, names = inspect.getdoc(getattr(SMALL, name)), {"qtlscan": qtlscan, "np": np}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
