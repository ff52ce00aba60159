"""A model's first two Volterra kernels, against those that are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kernel_ngrc import NGRC, Auto, InputError, VolterraKernel, load
from kernel_ngrc.analysis.volterra_series import volterra_series
from kernel_ngrc.data.door import training_set
from kernel_ngrc.estimators.direct import Neighbours
from kernel_ngrc.models.ensemble import Weights
from kernel_ngrc.selection.recommendation import ensemble_of
from support import NARMA, ROOT, rig, simulate

OUTPUT, INPUT = simulate(**NARMA, samples=1201).T


def test_the_volterra_kernels_are_its_closed_form(tmp_path):
    model = VolterraKernel(memory=0.8, theta=0.3, ridge=1e-4).fit(INPUT[:400], OUTPUT[1:401])
    model.save(tmp_path / "model.npz")
    first, second = load(tmp_path / "model.npz").volterra_series(12)
    assert (first.shape, second.shape) == ((12, 1, 1), (12, 1, 12, 1, 1))

    basis, readout = model.fitted_.model.core.basis, model.fitted_.model.core.readout
    lags, weights, unit = np.arange(12), readout.weights[0], 0.3**2 / readout.scale[0]
    past = unit * basis.support[0, basis.positions[:, None] - lags]
    fading = basis.lambda2 ** (np.maximum.outer(lags, lags) + 1) * basis.constant
    assert_allclose(first.ravel(), fading.diagonal() * (weights @ past), atol=1e-5)
    # 1 / (1 - u) has twice the curvature of a product of two such factors.
    expected = fading * (past.T * weights @ past) * (1 + np.eye(12))
    assert_allclose(second.reshape(12, 12), expected, atol=1e-4)


def test_it_reads_the_weight_of_narmas_product():
    model = VolterraKernel(memory=0.9, theta=0.05, ridge=1e-6).fit(INPUT[:-1], OUTPUT[1:])
    second = model.volterra_series()[1].reshape(12, 12)
    assert second[0, 9] == second[9, 0] == np.abs(second).max() == pytest.approx(1.5, rel=0.05)


def test_a_blend_has_kernels_too():
    position, force = rig(400)
    first, _ = Auto(effort="quick").fit(position, drivers=force).volterra_series(3)
    assert first[0, 1, 0] == pytest.approx(0.5, rel=1e-3)


def test_members_that_look_up_analogues_have_no_part_in_the_kernels():
    data = training_set(rig(400)[0], None, None)
    smooth, jumping = NGRC(delays=2).fit_prepared(data), Neighbours().fit_prepared(data)
    halves = Weights(np.array([1]), np.full((1, 2), 0.5))
    found = volterra_series(ensemble_of([smooth, jumping], 2, data, halves), 3)
    for ours, theirs in zip(found, smooth.volterra_series(3), strict=True):
        assert_allclose(ours, theirs, atol=1e-9)
    with pytest.raises(InputError, match="has no derivatives"):
        jumping.volterra_series()


def test_a_series_comes_before_its_drivers():
    position, force = rig(400)
    model = NGRC(delays=2, ridge=0)
    first, second = model.fit(position[2:], drivers=force[2:]).volterra_series(3)
    slope = 0.9 - 0.1 * position[2:].mean()
    assert_allclose(first[..., 0], [[slope, 0.5], [-0.4, 0.2], [0, 0]], atol=1e-6)
    expected = np.zeros((3, 2, 3, 2, 1))
    expected[0, 0, 0, 0] = -0.1
    assert_allclose(second, expected, atol=1e-5)


def test_a_model_of_an_earlier_release_is_told_to_be_fitted_again():
    with pytest.raises(InputError, match="fit that again"):
        load(ROOT / "tests/fixtures/v4/results/runs/sales/ngrc/fixed/model.npz").volterra_series()
