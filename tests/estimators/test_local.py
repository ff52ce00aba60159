"""`LocalNGRC`, and a lattice through the workflow."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import NGRC, Auto, FitError, InputError, LocalNGRC, load
from kernel_ngrc.data.space import Lattice
from kernel_ngrc.metrics.climate import spatial_error, spatial_spectrum
from running import jobs, run_watched, undeclared, write_config
from support import KURAMOTO, LORENZ96, read_csv, simulate


def coupled(rows, sites, padding="wrap", force=None, seed=0):
    """Chaotic logistic maps. Each leans on the site before it more than on the one after."""
    x = np.random.default_rng(seed).uniform(-0.5, 0.5, (rows, sites))
    for t in range(1, rows):
        f = np.pad(1 - 1.8 * x[t - 1] ** 2, 1, padding)
        x[t] = 0.9 * f[1:-1] + 0.07 * f[:-2] + 0.03 * f[2:] + (0 if force is None else force[t])
    return x


RING = coupled(400, 12)
EXACT = {"neighbours": 1, "ridge": 0}
SHAPES = [
    {"degree": 3},
    {"neighbours": [2, 0], "delays": 2},
    {"neighbours": 2, "degree": 4, "components": 3, "noise": 0.01, "increments": False},
    {"lags": [0, 3], "degree": 1, "difference": 2, "normalize": "unit_ball", "saturate": True},
]


@pytest.mark.parametrize(
    ("boundary", "padding"), [("ring", "wrap"), ("line", "edge"), ("line", "constant")]
)
@pytest.mark.parametrize("sites", [3, 12, 300])
def test_it_recovers_the_law_and_forecasts_any_size(boundary, padding, sites):
    model = LocalNGRC(boundary=boundary, **EXACT).fit(coupled(200, 7, padding))
    other = coupled(20, sites, padding, seed=1)
    assert_allclose(model.forecast(15, history=other[:5]), other[5:], atol=1e-9)
    assert_allclose(model.predict(other[5:-1], history=other[:5]), other[6:], atol=1e-12)
    assert model.forecast(1).shape == (1, 7)


@pytest.mark.parametrize("shape", SHAPES)
def test_shifting_the_ring_shifts_the_forecast(shape):
    model = LocalNGRC(**shape).fit(RING)
    path = model.forecast(5, history=RING)
    assert np.isfinite(path).all()
    for shift in (1, 7):
        moved = model.forecast(5, history=np.roll(RING, shift, axis=1))
        assert_allclose(moved, np.roll(path, shift, axis=1), atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("boundary", ["ring", "line"])
def test_a_site_depends_on_its_neighbourhood_alone(shape, boundary):
    model = LocalNGRC(boundary=boundary, **shape).fit(RING)
    (before, after), usual = model.sides, model.forecast(1)[0]
    for site in range(12):
        seeing = np.arange(site - after, site + before + 1)
        seeing = seeing % 12 if boundary == "ring" else seeing.clip(0, 11)
        nudged = RING.copy()
        nudged[-1, site] += 0.01
        assert {*np.flatnonzero(model.forecast(1, history=nudged)[0] != usual)} == {*seeing}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_loops_agree_and_files_keep_the_model(shape, tmp_path):
    model = LocalNGRC(boundary="line", **shape).fit(RING[:300])
    assert_allclose(model.predict(RING[300:301]), model.forecast(1, RING[:301]), atol=1e-13)
    model.save(tmp_path / "model.npz")
    for again in (load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(again.forecast(9), model.forecast(9))


def test_with_no_neighbours_it_is_ngrc_on_each_site_as_a_trajectory():
    shared = {"delays": 2, "degree": 3, "ridge": 0, "washout": 5}
    local = LocalNGRC(neighbours=0, subsample=None, **shared).fit(RING)
    plain = NGRC(**shared).fit([RING[:, [site]] for site in range(12)])
    assert_allclose(local.forecast(3)[:, -1:], plain.forecast(3), atol=1e-9)


def test_components_keep_every_linear_term():
    x = np.random.default_rng(0).normal(size=(12, 200))
    for t in range(1, 12):
        x[t] = 0.5 * np.roll(x[t - 1], 2) - 0.6 * np.roll(x[t - 1], -1)
    model = LocalNGRC(components=1, degree=3, ridge=0).fit(x[:9])
    assert model.fitted_.method.startswith("8 features")
    assert_allclose(model.forecast(3), x[9:], atol=1e-12)


def test_several_variables_trajectories_and_drivers():
    forces = np.random.default_rng(0).uniform(-0.02, 0, (3, 60))
    fields = [coupled(60, 6 + 3 * (k == 2), force=forces[k], seed=k) for k in range(3)]
    # The second variable is the first, one step and one site on, in other units.
    runs = [np.c_[x[1:], 50 * np.roll(x[:-1], 1, axis=1)] for x in fields]
    model = LocalNGRC(variables=2, subsample=500, **EXACT).fit(
        runs[:2], drivers=list(forces[:2, 1:, None])
    )
    path = model.forecast(9, history=runs[2][:1], drivers=forces[2, 1:11])
    assert_allclose(path, runs[2][1:10], atol=1e-7)


def test_frames_keep_their_names():
    model = LocalNGRC(**EXACT).fit(pd.DataFrame(RING).add_prefix("s"))
    wider = pd.DataFrame(coupled(9, 20)).add_prefix("w")
    assert list(model.forecast(2, wider, as_frame=True)) == list(wider)
    extra = pd.DataFrame(RING).add_prefix("s").assign(other=1.0)
    assert_array_equal(model.forecast(2, extra), model.forecast(2))


def test_memory_does_not_grow_with_the_site_steps():
    field, model = coupled(500, 2000), LocalNGRC(neighbours=3, degree=3, subsample=200_000)
    model.fit(RING)
    tracemalloc.start()
    model.fit(field)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3.5 * field.nbytes  # the features of the drawn rows alone would be 24 times


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: LocalNGRC(neighbours=6).fit(RING), FitError, "spans 13 sites.* only 12"),
        (lambda: LocalNGRC(neighbours=[1]).fit(RING), InputError, "or a pair"),
        (lambda: LocalNGRC(boundary="rign").fit(RING), InputError, "Did you mean 'ring'"),
        (lambda: LocalNGRC(variables=5).fit(RING), FitError, "12 columns cannot be 5"),
        (lambda: LocalNGRC(degree=30).fit(RING), FitError, "set `components`"),
        (lambda: LocalNGRC().fit(RING, RING), FitError, "fed back"),
        (lambda: LocalNGRC().fit(RING).forecast(1, RING[:, :4]), InputError, "at least 5 sites"),
    ],
)
def test_errors_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_spectrum_in_space():
    ring, sites = Lattice("ring", 16), np.arange(16)
    truth = np.cos(2 * np.pi * 3 * sites / 16 + np.arange(5)[:, None])
    assert_allclose(spatial_spectrum(truth, ring)[0], 0.25 * (np.arange(1, 9) == 3), atol=1e-15)
    assert spatial_error(truth, np.roll(truth, 5, axis=1), ring) == pytest.approx(0)
    assert spatial_error(truth, 2 * truth, ring) == pytest.approx(3)


def test_the_default_search_steadies_a_smooth_field():
    field = simulate(**KURAMOTO | {"samples": 800})
    local = LocalNGRC(delays=2, degree=3, components=10, subsample=3000)
    model = Auto(estimator=local, effort="quick").fit(field[:300])
    assert model.best_estimator_.noise > 0
    assert abs(model.forecast(500)).max() < 1.5 * abs(field).max()
    assert np.std(model.forecast(40) - field[300:340]) < 0.1 * field.std()


def test_a_measured_line_through_the_workflow(tmp_path):
    pd.DataFrame(coupled(260, 18, "edge")).add_prefix("g").to_csv(tmp_path / "g.csv", index=False)
    system = {"source": {"kind": "file", "path": "g.csv"}, "lattice": "line", "future": 5}
    system |= {"baselines": False, "selection": {"effort": "quick"}}
    write_config(tmp_path, {"systems": {"s": system}})
    assert "a line of 18 sites" in run_watched(tmp_path)
    assert not any(undeclared(tmp_path).values())
    rows = read_csv(tmp_path / "results/tables/errors.csv")
    assert [row["model"] for row in rows] == ["local", "auto"]
    assert all(float(row["valid_time_mean"]) > 20 for row in rows)
    assert float(rows[1]["coverage"]) > 0.7
    for kind in ("field", "wavenumbers", "future"):
        assert (tmp_path / f"results/figures/{kind}_s_search.png").stat().st_size


def test_a_small_lattice_keeps_the_other_models(tmp_path):
    write_config(tmp_path, {"systems": {"s": {"source": LORENZ96 | {"sites": 8}}}})
    assert jobs(tmp_path)["train"] >= {f"s/{name}/search" for name in ("local", "ngrc", "volterra")}
