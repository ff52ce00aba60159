"""What version 1 wrote must open with the same results in every release. Never regenerate it."""

import pickle
import shutil

import numpy as np
import pytest

from kernel_ngrc import NGRC, load
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.data.trajectory import Roles
from support import ROOT, read_csv, run

V1 = ROOT / "tests/fixtures/v1"
EXPECTED = dict(np.load(V1 / "expected.npz"))
PICKLES = (V1 / "models.pickle").read_bytes()  # the same models, pickled by that release


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "inputs"])
@pytest.mark.parametrize("pickled", [False, True], ids=["file", "pickle"])
def test_version_1_models(name, pickled, tmp_path):
    model = pickle.loads(PICKLES)[name] if pickled else load(V1 / f"{name}.npz")
    model.save(tmp_path / "again.npz")
    for kept in (model, load(tmp_path / "again.npz"), pickle.loads(pickle.dumps(model))):
        result = kept.predict(EXPECTED["inputs"]) if name == "paired" else kept.forecast(5)
        np.testing.assert_allclose(result, EXPECTED[name], rtol=1e-9, strict=True)


def test_an_unfitted_version_1_pickle():
    assert pickle.loads(PICKLES)["unfitted"].get_params() == NGRC(delays=2).get_params()


def test_version_1_data():
    (series,), (paired,) = (Dataset.load(V1 / f"data_{n}.npz").splits for n in ("series", "paired"))
    assert (series.start, series.steps, series.trajectory.roles) == (10, 5, Roles(2, 0, True))
    assert (paired.start, paired.steps, paired.trajectory.roles) == (10, 4, Roles(1, 1, False))
    np.testing.assert_array_equal(series.clean[:, 0], np.arange(15))
    np.testing.assert_array_equal(paired.trajectory.series, 2 * paired.trajectory.drivers)


def test_version_1_config(tmp_path):
    shutil.copy(V1 / "config.yaml", tmp_path)
    run(tmp_path, "results/tables/errors.csv")
    rows = read_csv(tmp_path / "results/tables/errors.csv")
    for row, expected in zip(rows, read_csv(V1 / "errors.csv"), strict=True):
        for key, text in expected.items():
            if text[:1].isdigit() and key != "fit":
                assert float(row[key]) == pytest.approx(float(text), rel=1e-4), key
            else:
                assert row[key] == text
