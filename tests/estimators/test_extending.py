"""Users' subclasses, and the manual's way of adding an estimator."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kernel_ngrc import NGRC, Auto, GaussianKernel, InputError, load
from kernel_ngrc.estimators.model_file import write_model
from kernel_ngrc.storage.files import read_arrays
from running import run, write_config
from support import ROOT, seasonal

MANUAL = (ROOT / "docs/architecture.md").read_text()
FILE, *_ = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
(ENTRY,) = re.findall(r"```diff\n(.*?)```", MANUAL, re.DOTALL)
SERIES = seasonal(120)


@pytest.fixture
def tapered():
    namespace = {"__name__": __name__}
    exec(FILE, namespace)
    return namespace["Tapered"]


class Nameless(GaussianKernel):
    """It keeps its parent's `name`, and has no field of its own."""


@dataclass(eq=False, kw_only=True)
class Labelled(Auto):
    author: str = ""


def assert_survives(model, path):
    model.save(path)
    loaded = load(path)
    assert type(loaded) is type(model)
    assert_array_equal(loaded.forecast(9), model.forecast(9))
    return loaded


def test_a_subclass_is_saved_and_loaded_as_itself(tapered, tmp_path):
    assert assert_survives(tapered(taper=3).fit(SERIES), tmp_path / "a.npz").taper == 3
    assert_survives(Nameless(ridge=1).fit(SERIES), tmp_path / "b.npz")
    assert_survives(GaussianKernel(ridge=1).fit(SERIES), tmp_path / "c.npz")
    labelled = Labelled(author="me", estimator=NGRC(), grid={"ridge": [1]}).fit(SERIES)
    assert assert_survives(labelled, tmp_path / "d.npz").author == "me"


@pytest.mark.parametrize("grid", [None, {"taper": [1, 1000], "ridge": [0.1, 10]}])
def test_a_subclass_is_searched_by_a_grid_or_as_its_parent_is(tapered, grid, tmp_path):
    model = Auto(estimator=tapered(taper=5), grid=grid).fit(SERIES)
    assert set(model.leaderboard_["estimator"]) == {"tapered"}
    loaded = assert_survives(model, tmp_path / "model.npz").refit(SERIES[:100])
    assert type(loaded.best_estimator_) is type(loaded.estimator) is tapered
    assert loaded.best_estimator_.taper in ((1, 1000) if grid else (5,))


def test_a_nameless_subclass_stays_itself_in_a_search():
    assert type(Auto(estimator=Nameless()).fit(SERIES).best_estimator_) is Nameless


def test_a_missing_class_is_named_and_never_imported(tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    save = "import mine, numpy; mine.Tapered().fit(numpy.arange(30.0)).save('model.npz')"
    subprocess.run([sys.executable, "-c", save], cwd=tmp_path, check=True)
    (tmp_path / "mine.py").write_text("open('imported', 'w')")
    opening = "import kernel_ngrc; kernel_ngrc.load('model.npz')"
    done = subprocess.run([sys.executable, "-c", opening], cwd=tmp_path, capture_output=True)
    assert b"needs the class Tapered of the module mine, which is not defined" in done.stderr
    assert not (tmp_path / "imported").exists()


def opened(path):
    arrays = read_arrays(path)
    return json.loads(arrays.pop("header")), arrays


def test_a_subclass_that_version_2_saved_opens_by_its_name(tapered, tmp_path):
    original = ROOT / "tests/fixtures/v2/models/ngrc.npz"
    header, arrays = opened(original)
    write_model(tmp_path / "old.npz", header | {"estimator": "tapered"}, arrays)
    assert type(load(tmp_path / "old.npz")) is tapered
    assert_array_equal(load(tmp_path / "old.npz").forecast(3), load(original).forecast(3))
    write_model(tmp_path / "other.npz", header | {"estimator": "gone"}, arrays)
    with pytest.raises(InputError, match="needs a class with the name 'gone'"):
        load(tmp_path / "other.npz")


def test_a_class_that_has_lost_an_argument_is_not_called_damaged(tapered, tmp_path):
    tapered().fit(SERIES).save(tmp_path / "model.npz")
    header, arrays = opened(tmp_path / "model.npz")
    header["parts"]["estimator"]["fields"]["slope"] = 1
    write_model(tmp_path / "model.npz", header, arrays)
    with pytest.raises(InputError, match="argument 'slope', which Tapered does not take"):
        load(tmp_path / "model.npz")


def test_its_own_file_and_one_entry_add_an_estimator_to_the_workflow(tmp_path):
    copy, work = tmp_path / "copy", tmp_path / "work"
    for name in ("src", "workflow", "config", "envs", "profiles"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    (copy / "src/kernel_ngrc/estimators/tapered.py").write_text(FILE)
    entries = copy / "src/kernel_ngrc/selection/defaults.py"
    *lines, added = (text[1:] for text in ENTRY.splitlines() if text.startswith("+"))
    before, after = entries.read_text().split("DEFAULTS = [\n")
    entries.write_text("\n".join([before, *lines, "DEFAULTS = [", added, after]))

    work.mkdir()
    np.save(work / "x.npy", SERIES)
    source = {"kind": "file", "path": "x.npy"}
    systems = {
        "searched": {"source": source, "selection": {"effort": "quick"}, "baselines": False},
        "given": {"source": source, "models": {"tapered": {"fixed": {"taper": 2, "ridge": 1}}}},
    }
    systems["given"]["baselines"] = False
    write_config(work, {"systems": systems})
    run(work, "results/tables/errors.csv", PYTHONPATH=str(copy / "src"))
    table = (work / "results/tables/errors.md").read_text()
    assert "| searched | Tapered NG-RC |" in table
    assert "| given | Tapered NG-RC |" in table
