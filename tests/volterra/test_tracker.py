import pickle
from itertools import product

import numpy as np
import pytest

from qtlscan import InputError, RecursiveVolterraFilter, VolterraFilter
from tests.volterra.systems import OTHER, PAPER, SMALL, explicit, record, squared_error

each_method = pytest.mark.parametrize("method", ["rls", "lasso", "wlasso"])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("n", [20, 400])
def test_rls_equals_batch_ridge(n):
    x, y = record(SMALL, n)
    settings = {"delta": 0.7, "standardize": False}
    recursive = RecursiveVolterraFilter(4, 3, method="rls", **settings).partial_fit(x, y)
    batch = VolterraFilter(4, 3, method="ridge", **settings).fit(x, y)
    np.testing.assert_allclose(recursive.kernels_.vector(), batch.kernels_.vector(), atol=1e-9)


def test_rls_with_forgetting_equals_weighted_least_squares():
    x, y = record(SMALL, 600)
    model = RecursiveVolterraFilter(4, 3, method="rls", forgetting=0.98, delta=1e-9)
    roots = np.sqrt(0.98 ** np.arange(597)[::-1])
    expected = np.linalg.lstsq(explicit(x, 4, 3) * roots[:, None], y[3:] * roots)[0]
    np.testing.assert_allclose(model.partial_fit(x, y).kernels_.vector(), expected, atol=1e-7)


@pytest.mark.parametrize(("method", "delta"), [("lasso", None), ("wlasso", 2.0)])
def test_algorithm_2_iterated_to_convergence_equals_the_batch_lasso(method, delta):
    x, y = record(SMALL, 120)
    settings = {"method": method, "lam": 0.01, "delta": delta, "standardize": False}
    model = RecursiveVolterraFilter(4, 3, **settings)
    model._state = model._state._replace(cycles=2000)
    expected = VolterraFilter(4, 3, **settings).fit(x, y).kernels_.vector()
    assert 5 < np.count_nonzero(expected) < 30
    np.testing.assert_allclose(model.partial_fit(x, y).kernels_.vector(), expected, atol=1e-8)


def test_the_recursive_lasso_takes_the_steps_of_algorithm_2():
    x, y = record(SMALL, 80)
    gram, z, h, weight = np.zeros((35, 35)), np.zeros(35), np.zeros(35), 0
    for row, output in zip(explicit(x, 4, 3), y[3:], strict=True):
        gram, weight = 0.97 * gram + np.outer(row, row), 0.97 * weight + 1
        z = 0.97 * z + row * (output - row @ h)
        for i in range(35):
            z += gram[i] * h[i]
            h[i] = np.sign(z[i]) * max(abs(z[i]) - 0.05 * weight * (i > 0), 0) / gram[i, i]
            z -= gram[i] * h[i]
    settings = {"method": "lasso", "forgetting": 0.97, "lam": 0.05, "standardize": False}
    model = RecursiveVolterraFilter(4, 3, **settings).partial_fit(x, y)
    assert np.count_nonzero(h) > 5
    np.testing.assert_allclose(model.kernels_.vector(), h, atol=1e-9)


@each_method
def test_pieces_equal_the_whole_bit_for_bit(method):
    x, y = record(SMALL, 900)
    x[300:500] = 0
    whole, cut = (RecursiveVolterraFilter(4, 3, method=method, forgetting=0.99) for _ in range(2))
    expected, found = whole.track(x, y), []
    for piece in np.split(np.arange(900), [0, 1, 2, 2, 5, 6, 77, 310, 400, 899]):
        cut = pickle.loads(pickle.dumps(cut))
        found.extend(cut.track(x[piece], y[piece]))
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(cut.kernels_.vector(), whole.kernels_.vector())
    assert cut.n_silent_ == whole.n_silent_ > 150


@each_method
def test_a_prediction_has_not_seen_its_own_output(method):
    x, y = record(SMALL, 200)
    first = RecursiveVolterraFilter(4, 3, method=method).track(x, y)
    y[150] += 5
    second = RecursiveVolterraFilter(4, 3, method=method).track(x, y)
    np.testing.assert_array_equal(first[:151], second[:151])
    assert first[151] != second[151]


@each_method
@pytest.mark.parametrize("fixed", [False, True])
def test_results_do_not_depend_on_units(method, fixed):
    x, y = record(SMALL, 600)
    lam = 0.001 if fixed and method != "rls" else None
    plain, other = (
        RecursiveVolterraFilter(4, 3, method=method, forgetting=0.995, lam=lam) for _ in range(2)
    )
    found = (other.track(x * 1e-5, y * 3e4 + 1e6) - 1e6) / 3e4
    np.testing.assert_allclose(found[4:], plain.track(x, y)[4:], atol=1e-6)


def test_default_wlasso_finds_the_papers_system_from_1000_samples():
    records = (record(PAPER, 1010, seed, noise_sd=0.1**0.5) for seed in range(5))
    fits = (RecursiveVolterraFilter(11, 3).partial_fit(x, y) for x, y in records)
    assert np.mean([squared_error(fit, PAPER) for fit in fits]) < 0.04


@each_method
def test_the_filter_converges_again_after_a_sudden_change(method):
    model = RecursiveVolterraFilter(4, 3, method=method, forgetting=0.995)
    model.partial_fit(*record(SMALL, 2000))
    assert squared_error(model, SMALL) < 0.02 < 1 < squared_error(model, OTHER)
    assert squared_error(model.partial_fit(*record(OTHER, 2000, seed=1)), OTHER) < 0.02


@each_method
def test_a_million_samples_with_silences_stay_accurate(method):
    x, noise = np.random.default_rng(0).standard_normal((2, 10**6))
    x[:5000] = x[50_000:400_000] = 0
    x[450_000:700_000] *= 1e-6
    x[750_000:950_000] = 0.7
    y = SMALL.predict(x) + 0.1 * noise
    model = RecursiveVolterraFilter(4, 3, method=method, forgetting=0.998)
    errors = (y - model.track(x, y))[6000:]
    assert np.sqrt(np.mean(errors.reshape(-1, 100) ** 2, axis=1)).max() < 0.3
    assert squared_error(model, SMALL) < 0.005


@each_method
@pytest.mark.parametrize("lull", [np.sin(0.1 * np.arange(20_000)), 0.03 * record(SMALL, 20_000)[0]])
def test_a_poor_input_does_not_wind_the_filter_up(method, lull):
    rich, noise = record(SMALL, 2000)[0], record(SMALL, 24_000, seed=1)[0]
    x = np.concatenate([rich, lull, rich])
    y = SMALL.predict(x) + 0.1 * noise
    errors = y - RecursiveVolterraFilter(4, 3, method=method, forgetting=0.99).track(x, y)
    assert rms(errors[-2000:]) < 2 * y[-2000:].std()
    assert rms(errors[-1000:]) < 0.2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forgetting": 1.5}, "forgetting factor"),
        ({"forgetting": np.nan}, "forgetting factor"),
        ({"method": "ridge"}, "^method is .ridge.. Give wlasso, lasso or rls"),
        ({"method": "rls", "delta": 0}, "positive"),
        ({"memory": 500}, r"21,084,251 coefficients.* GB.* memory of \d+ would fit"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        RecursiveVolterraFilter(**{"memory": 4, "order": 3} | settings)


def test_a_refused_piece_leaves_the_filter_as_it_was():
    model = RecursiveVolterraFilter(4, 3).partial_fit(*record(SMALL, 100))
    before = pickle.dumps(model)
    with pytest.raises(InputError, match="gap"):
        model.partial_fit([1, 2, np.nan], [1, 2, 3])
    assert pickle.dumps(model) == before


@each_method
@pytest.mark.parametrize("place", [0, 500])
def test_a_glitch_does_not_deafen_the_filter(method, place):
    (x, y), later = record(SMALL, 8000), record(OTHER, 2000, seed=1)
    x[place] = 9999
    model = RecursiveVolterraFilter(4, 3, method=method, forgetting=0.99).partial_fit(x, y)
    assert squared_error(model.partial_fit(*later), OTHER) < 0.05
    assert model.n_silent_ < 500


@each_method
@pytest.mark.parametrize("lags", [[1], [0, 1]], ids=["linear", "product"])
def test_a_lasting_drop_in_level_does_not_deafen_the_filter(method, lags):
    x = np.random.default_rng(0).standard_normal(9000)
    x[1000:] *= 1e-3
    y = np.prod([np.roll(x, lag) for lag in lags], axis=0)
    y[3000:] *= -1
    whole, cut = (RecursiveVolterraFilter(2, 2, method=method, forgetting=0.99) for _ in range(2))
    predicted = whole.track(x, y)
    assert rms((y - predicted)[-500:]) < 0.05 * rms(y[-500:])
    assert whole.n_silent_ < 100
    pieces = [cut.track(x[piece], y[piece]) for piece in np.split(np.arange(9000), 300)]
    np.testing.assert_array_equal(np.concatenate(pieces), predicted)


@each_method
@pytest.mark.parametrize("forgetting", [1, 0.998])
@pytest.mark.parametrize(
    ("offset", "sparse_about"),
    [*product([0.7, -3, 10], ["zero", "the offset"]), (300, "the offset")],
)
def test_an_offset_costs_no_accuracy(method, offset, forgetting, sparse_about):
    x, noise = np.random.default_rng(1).standard_normal((2, 4000))
    clean = SMALL.predict(x + offset * (sparse_about == "zero"))
    y, x = clean + 0.05 * noise, x + offset
    model = RecursiveVolterraFilter(4, 3, method=method, forgetting=forgetting)
    assert rms((y - model.track(x, y))[-1000:]) < 0.06
    assert rms((clean - model.predict(x))[3:]) < 0.03
    assert not model.warnings_


@each_method
def test_a_level_that_moves_is_followed_alike_in_pieces(method):
    x, noise = np.random.default_rng(0).standard_normal((2, 9000))
    x += np.repeat([6, -4, 0], 3000)
    y = SMALL.predict(x) + 0.05 * noise
    whole, cut = (RecursiveVolterraFilter(4, 3, method=method, forgetting=0.995) for _ in range(2))
    predicted = whole.track(x, y)
    assert max(rms((y - predicted)[end - 500 : end]) for end in (3000, 6000, 9000)) < 0.065
    assert squared_error(whole, SMALL) < 0.002
    pieces = [cut.track(x[piece], y[piece]) for piece in np.array_split(np.arange(9000), 700)]
    np.testing.assert_array_equal(np.concatenate(pieces), predicted)


@each_method
@pytest.mark.parametrize("forgetting", [1, 0.999])
def test_an_offset_that_is_switched_on_late_is_learnt(method, forgetting, request):
    if (method, forgetting) == ("lasso", 1):
        reason = "It never forgets the first level, and its unweighted penalty then errs by 0.2"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    x, noise = np.random.default_rng(2).standard_normal((2, 5000))
    x = np.where(np.arange(5000) < 700, 0, x + 8)
    y = OTHER.predict(x) + 0.05 * noise
    model = RecursiveVolterraFilter(4, 3, method=method, forgetting=forgetting)
    assert rms((y - model.track(x, y))[-1000:]) < 0.06


def test_moving_the_centre_changes_no_least_squares_fit():
    x, noise = np.random.default_rng(0).standard_normal((2, 4000))
    x[1000:] += 3
    y = SMALL.predict(x) + 0.1 * noise
    model = RecursiveVolterraFilter(4, 3, method="rls", delta=1e-12).partial_fit(x, y)
    expected = np.linalg.lstsq(explicit(x, 4, 3), y[3:])[0]
    np.testing.assert_allclose(model.kernels_.vector(), expected, atol=1e-8)


def test_in_its_own_units_a_lasso_warns_once_of_an_offset():
    x = record(SMALL, 1000)[0] + 3
    y, model = SMALL.predict(x), RecursiveVolterraFilter(4, 3, standardize=False)
    with pytest.warns(UserWarning, match="offset") as caught:
        model.partial_fit(x[:500], y[:500]).track(x[500:], y[500:])
    assert len(caught) == 1
