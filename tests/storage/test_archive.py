"""Any record of arrays is saved and read back, and a file can name no other class."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_equal

from kernel_ngrc import InputError
from kernel_ngrc.storage.archive import load_record, node, pack, save_record, unpack


class Pair(NamedTuple):
    values: np.ndarray
    sizes: tuple[int, ...] = ()


@dataclass
class Part:
    name: str


@dataclass
class LargerPart(Part):
    pair: Pair | None = None


@dataclass
class Whole:
    parts: list[Part]
    notes: dict


def test_a_record_comes_back_with_its_classes_and_types(tmp_path):
    pair = Pair(np.arange(6, dtype=np.int32).reshape(2, 3), (np.int64(4), 5))
    notes = {"array": [np.inf, None, True], "class": {"dict": np.float64(0.1)}}
    save_record(tmp_path / "a.npz", Whole([Part("a"), LargerPart("b", pair)], notes))
    found = load_record(tmp_path / "a.npz", Whole)
    assert list(map(type, found.parts)) == [Part, LargerPart]
    assert found.notes == notes
    assert found.parts[1].pair.sizes == (4, 5)
    assert_equal(found.parts[1].pair.values, pair.values, strict=True)


def test_a_field_takes_only_the_classes_of_its_annotation():
    tree = node("Whole", __name__, parts=[node("Whole", __name__)], notes=None)
    with pytest.raises(InputError, match="needs the class Whole"):
        unpack(Whole, json.loads(json.dumps(tree)), {})


def test_what_cannot_be_saved_is_named():
    with pytest.raises(InputError, match=r"whole\.notes\.file is a \w*Path, which cannot be saved"):
        pack(Whole([], {"file": Path()}), {}, "whole")
