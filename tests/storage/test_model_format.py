"""The model file is as storage/model_format.toml states it."""

import json
from dataclasses import fields, is_dataclass
from typing import get_type_hints

import numpy as np
import pytest

from kernel_ngrc import NGRC, Auto
from kernel_ngrc.metrics.intervals import Spread
from kernel_ngrc.models.fit import Fit
from kernel_ngrc.storage.archive import classes_of, rewritten
from kernel_ngrc.storage.versions import MODEL_FORMAT


def held_classes(kind, found):
    """Collect our records that a record's fields can hold, at any depth, but for estimators."""
    for inner in classes_of(kind):
        ours = inner.__module__.startswith("kernel_ngrc") and not hasattr(inner, "fit")
        if ours and inner not in found and (is_dataclass(inner) or hasattr(inner, "_fields")):
            found[inner] = getattr(inner, "_fields", None) or [
                f.name for f in fields(inner) if f.init
            ]
            for name in found[inner]:
                held_classes(get_type_hints(inner)[name], found)
    return found


def test_every_record_of_a_model_is_stated_with_all_its_fields():
    stated = {kind.replace("_", ""): set(names) for kind, names in MODEL_FORMAT.items()}
    held = held_classes(Fit | Spread, {})
    found = {kind.__name__.lower(): set(names) for kind, names in held.items()}
    bases = {"direct", "windowbasis", "centredbasis", "userobject"}  # which no file holds
    assert {name: own for name, own in found.items() if name not in bases} == stated


@pytest.mark.parametrize("model", [NGRC(), Auto(horizon=3, effort="quick")], ids=["ngrc", "auto"])
def test_a_file_names_no_class_but_estimators(model, tmp_path):
    walk = np.random.default_rng(0).normal(size=120).cumsum()
    model.fit(walk).save(tmp_path / "model.npz")
    parts = json.loads(str(np.load(tmp_path / "model.npz")["header"]))["parts"]
    records = []
    rewritten(parts["fitted"], records.append)
    assert len(records) > 8
    for record in records:
        assert list(record["fields"]) == list(MODEL_FORMAT[record["kind"]])
    assert parts["estimator"]["class"] == type(model).__name__
