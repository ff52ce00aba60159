"""Maps and means as climate archives write them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from kernel_ngrc import NGRC, read
from made_up_files import MONTHS, N, V, W
from made_up_maps import ocean
from running import run, write_config

SEA = ocean()[:60]


def test_maps_of_two_files_are_aligned_by_their_coordinates(tmp_path):
    SEA.to_netcdf(tmp_path / "a.nc")
    SEA[:, ::-1].transpose("lon", ...).to_netcdf(tmp_path / "b.nc")
    first, second = read(str(tmp_path / "*.nc"))
    xr.testing.assert_equal(first, second)


def test_a_map_is_read_beside_its_errors(read_file):
    both = xr.Dataset({"sst": SEA.assign_attrs(ancillary_variables="error"), "error": 0 * SEA + 1})
    assert_array_equal(read_file(both.to_netcdf), SEA)


def areas_of(maps):
    return NGRC(delays=1, degree=1, ridge=1).fit(maps).fitted_.labels.grid.areas


def test_cells_count_by_their_measures_or_bounds(read_file):
    maps = SEA.fillna(0)[:, :3, :2].assign_coords(lat=[0.0, 30, 60])
    sizes = xr.DataArray([[1.0, 1], [2, 2], [3, 3]], dims=["lat", "lon"])
    measured = xr.Dataset({"sst": maps.assign_attrs(cell_measures="area: sizes"), "sizes": sizes})
    assert_allclose(areas_of(read_file(measured.to_netcdf)), np.repeat([0.5, 1, 1.5], 2))
    edges = np.degrees(np.arcsin([[0, 0.3], [0.3, 0.6], [0.6, 0.9]]))  # of bands with equal areas
    bounded = xr.Dataset({"sst": maps, "edges": (("lat", "side"), edges)})
    bounded["lat"].attrs["bounds"] = "edges"
    assert_allclose(areas_of(read_file(bounded.to_netcdf)), 1)


@pytest.mark.parametrize("sign", [{"units": "degreesN"}, {"standard_name": "latitude"}])
def test_a_latitude_is_known_by_its_attributes(sign):
    maps = SEA.fillna(0)[:, :2, :1].rename(lat="y").assign_coords(y=("y", [0.0, 60], sign))
    assert_allclose(areas_of(maps), [4 / 3, 2 / 3])


def test_a_mean_that_is_stamped_at_its_end_is_of_the_month_before(read_file):
    days = (pd.date_range("2001-01-01", periods=N + 1, freq="MS") - MONTHS[0]).days.to_numpy()
    time = ("time", days[1:], {"units": "days since 2001-01-01", "bounds": "edges"})
    means = xr.Dataset(
        {"v": ("time", V), "edges": (("time", "side"), np.c_[days[:-1], days[1:]])}, {"time": time}
    )
    assert_array_equal(read_file(means.to_netcdf).index, MONTHS)


def test_a_valid_range_masks_a_code_and_is_passed_over_if_out_of_date(read_file):
    def saved(values):
        return xr.Dataset(
            {"v": ("time", values, {"valid_range": [0, 50]})}, {"time": MONTHS}
        ).to_netcdf

    assert_array_equal(read_file(saved(V + 273))["v"], V + 273)
    assert (
        read_file(saved(np.where(np.arange(N) == 9, -5, V)), missing="interpolate")["v"].min() > 0
    )


def test_columns_carry_the_names_of_their_coordinate(read_file):
    areas = xr.DataArray([V, W], {"area": ["global", "atlantic"], "time": MONTHS}, name="tos")
    assert list(read_file(areas.to_netcdf)) == ["tos_global", "tos_atlantic"]
    assert_array_equal(read_file(areas.to_netcdf, columns=["tos2"])["tos_atlantic"], W)


def test_the_future_of_a_map_is_on_its_own_calendar(tmp_path):
    days = xr.date_range("2003-12-28", periods=66, calendar="noleap", use_cftime=True)
    SEA.assign_coords(time=days[:60]).to_netcdf(tmp_path / "sea.nc")
    models = {"ngrc": {"fixed": {"delays": 1, "degree": 1, "ridge": 1}}}
    system = {
        "source": {"kind": "file", "path": "sea.nc"},
        "models": models,
        "baselines": False,
        "future": 6,
    }
    write_config(tmp_path, {"systems": {"sea": system}})
    run(tmp_path, "results/runs/sea/ngrc/fixed/future.nc")
    with xr.open_dataset(tmp_path / "results/runs/sea/ngrc/fixed/future.nc") as future:
        assert list(future.indexes["time"]) == list(days[60:])
