"""What version 1 wrote must open with the same results in every release. Never regenerate it."""

import shutil

import numpy as np
import pytest

from kernel_ngrc import load
from support import ROOT, read_csv, run

V1 = ROOT / "tests/fixtures/v1"
EXPECTED = dict(np.load(V1 / "expected.npz"))


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "inputs"])
def test_version_1_models(name):
    model = load(V1 / f"{name}.npz")
    result = model.predict(EXPECTED["inputs"]) if name == "paired" else model.forecast(5)
    np.testing.assert_allclose(result, EXPECTED[name], rtol=1e-9, strict=True)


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
