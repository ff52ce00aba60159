"""Maps and very wide tables go in as they are, and come back so."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import NGRC, Auto, InputError, load, read
from made_up_maps import ocean

pytestmark = pytest.mark.xdist_group("maps")

SEA = ocean()
LAND = SEA.isnull().all("time")


@pytest.fixture(scope="module")
def model():
    return Auto(horizon=4, effort="quick").fit(SEA[:160])


def test_forecasts_and_intervals_are_maps_with_their_coordinates(model, tmp_path):
    model.save(tmp_path / "model.npz")
    kept = load(tmp_path / "model.npz")
    for found in (kept.forecast(4, as_frame=True), *kept.interval(4, as_frame=True)):
        xr.testing.assert_equal(found.isnull(), SEA[160:164].isnull())
        assert (found.name, found.attrs) == ("sst", {"units": "degC"})
    assert_array_equal(
        kept.forecast(4), model.forecast(4, SEA[:160].transpose("lon", "time", "lat"))
    )
    assert kept.simulate(3, paths=2).shape == (2, 3, 7, 12)
    assert_allclose(kept.predict(SEA[160:162])[1], kept.forecast(1, SEA[:162])[0])


def test_it_follows_the_wave_and_the_weather_that_its_components_leave_out(model):
    past = model.hindcast(SEA, 160, 4)
    assert past.forecasts.dims == ("start", "lead", "lat", "lon")
    assert_allclose(past.forecasts[7], model.forecast(4, SEA[:167]))
    assert_allclose(past.upper[7], model.interval(4, history=SEA[:167])[1])
    scores = past.scores().loc["sst"]
    assert scores.loc[1, "rmse"] < 0.17  # the weather's shocks are 0.15, and its spread is 0.34
    assert 0.85 < scores["coverage"].mean() < 0.97
    squares = (past.forecasts - past.truth) ** 2
    weighted = squares.weighted(np.cos(np.radians(SEA["lat"]))).mean(["start", "lat", "lon"])
    assert_allclose(scores["rmse"], weighted**0.5)


def test_components_count_cells_by_their_area(model):
    reduction = model.fitted_.model.reduction
    areas = np.cos(np.radians(SEA["lat"])).broadcast_like(LAND).transpose("lat", "lon")
    assert_allclose(np.ptp(reduction.scale**2 * areas.to_numpy()[~LAND]), 0, atol=1e-12)


def test_a_refit_keeps_the_grid():
    model = Auto(estimator=NGRC(degree=1), effort="quick").fit(SEA[:100])
    found = model.refit(SEA[:196]).forecast(4, as_frame=True)
    assert float(abs(found - SEA[196:]).mean()) < 0.25


def test_a_very_wide_table_keeps_its_names_and_units():
    table = pd.DataFrame(np.tile(SEA.to_numpy()[:, ~LAND], 2) * np.geomspace(1e-3, 1e3, 156))
    table = table.add_prefix("c")
    model = Auto(horizon=2, effort="quick").fit(table[:160])
    assert "components" in model.fitted_.method
    assert (abs(model.forecast(1, as_frame=True) - table[160:161]) / table.std()).mean(
        axis=None
    ) < 0.25


def test_other_xarray_objects_keep_their_dates_and_names():
    cell = SEA[:, 0, 0].drop_vars(["lat", "lon"])
    for given, names in [
        (cell, ["sst"]),
        (xr.Dataset({"a": cell, "b": 2 * cell}), ["a", "b"]),
        (SEA[:, 0, :2].T, [0.0, 10.0]),
    ]:
        found = NGRC(degree=1).fit(given.isel(time=slice(160))).forecast(2, as_frame=True)
        assert list(found.index) == list(SEA.indexes["time"][160:162])
        assert list(map(str, found)) == list(map(str, names))


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (SEA[:, :5], "another 'lat'"),
        (SEA.assign_coords(lon=SEA["lon"] + 5), "another 'lon'"),
        (SEA.rename(lat="y"), "has the dimensions"),
    ],
)
def test_a_history_must_have_the_grid(model, history, message):
    with pytest.raises(InputError, match=message):
        model.forecast(1, history)


def test_a_bare_array_of_three_dimensions_is_told_both_ways():
    with pytest.raises(InputError, match=r"xarray.DataArray\(values\).*list\(values\)"):
        Auto().fit(np.zeros((50, 4, 5)))


@pytest.mark.filterwarnings("ignore:.*taken as the time")
def test_a_file_of_packed_and_masked_maps_is_read_with_the_time_first(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 1e-3, "add_offset": 15, "_FillValue": -32767}
    stored = xr.Dataset(
        {"sst": SEA.expand_dims(depth=[5]).transpose("lat", "depth", "lon", "time")}
    )
    stored.to_netcdf(tmp_path / "a.nc", encoding={"sst": packing})
    xr.testing.assert_allclose(read(tmp_path / "a.nc"), SEA, atol=1e-3)
    stored.assign(twice=2 * stored["sst"]).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"maps sst, twice\. Choose one with `variables`"):
        read(tmp_path / "b.nc")
    xr.testing.assert_allclose(read(tmp_path / "b.nc", variables=["twice"]), 2 * SEA)


@pytest.mark.filterwarnings("ignore:.*taken as the time", "ignore:Filled in")
def test_a_cloud_is_a_missing_value_and_no_mask(tmp_path):
    cloudy = SEA.copy()
    cloudy[5, 0, 0] = np.nan
    cloudy.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"row 6 has no value in 'sst.*`missing: interpolate`"):
        read(tmp_path / "a.nc")
    assert read(tmp_path / "a.nc", missing="interpolate")[5, 0, 0] == pytest.approx(
        SEA[[4, 6], 0, 0].mean().item()
    )
