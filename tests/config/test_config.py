"""Reading the config, and the wording of its mistakes."""

import jsonschema
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from kernel_ngrc import InputError
from kernel_ngrc.config.root import load_config, read_yaml
from kernel_ngrc.config.schema import schema_text
from kernel_ngrc.storage.files import read_json
from support import LORENZ, ROOT, dataset, simulate

DEFAULT = ROOT / "config/config.yaml"
SHIPPED = [*sorted((ROOT / "config").rglob("*.yaml")), ROOT / "src/kernel_ngrc/config/starter.yaml"]
BASE = """\
systems:
  s:
    source:
      kind: ode
      equations: {y: -n + on*no, n: y}
      parameters: {on: 1e-7, no: 8/3}
      initial: {y: 1, n: 0}
      step: 0.1
      samples: 5e3
    train: 1000
    models:
      volterra:
        fixed: {theta: 0.3, ridge: 1e-7}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("alpha,beta\n" + "1.5,2\n2.5,1\n0.5,7\n" * 20)

    def load(text, **overrides):
        (tmp_path / "c.yaml").write_text(text)
        return load_config([tmp_path / "c.yaml"], overrides, DEFAULT)

    return load


def test_numbers_and_words_mean_what_they_look_like(load):
    (system,) = load(BASE).systems.values()
    assert system.source.samples == 5000
    assert system.source.parameters == {"on": 1e-7, "no": "8/3"}
    assert system.source.record()[0].names == ["y", "n"]
    assert system.models["volterra"].fixed_arguments["ridge"] == 1e-7


def test_the_default_systems_stay_only_if_none_are_given(load):
    assert list(load("results: out", only="lorenz, bekk").systems) == ["lorenz", "bekk"]
    assert (
        load("results: out", systems={"lorenz": {"train": "4e3"}}).systems["lorenz"].train == 4000
    )
    assert list(load(BASE).systems) == ["s"]


def test_ranges(load):
    search = "search: {theta: {from: 0.1, to: 0.5, count: 5}, washout: {from: 1, to: 3}, "
    search += "ridge: [0, {from: 1e-3, to: 0.1, scale: log}]}"
    (grid,) = load(f"{BASE}        {search}\n").systems["s"].models["volterra"].grids
    assert grid == {
        "theta": [0.1, 0.2, 0.3, 0.4, 0.5],
        "washout": [1, 2, 3],
        "ridge": [0, 0.001, 0.01, 0.1],
    }


def test_anchors_merge_without_counting_as_duplicates(load):
    text = BASE.replace("  s:", "  s: &s") + "  b: &b {<<: *s, train: 900}\n  c: {<<: *b}\n"
    assert [system.train for system in load(text).systems.values()] == [1000, 900, 900]


FILE = "systems: {s: {source: {kind: file, path: data.csv}}}"
FIXED = "fixed: {theta: 0.3, ridge: 1e-7}"
MISTAKES = [
    (BASE.replace("train", "trian"), "systems.s.trian: unknown key. Did you mean 'train'"),
    (BASE.replace("step", "stepp"), "source.stepp: unknown key. Did you mean 'step'"),
    (BASE.replace("systems", "system"), "system: unknown key. Did you mean 'systems'"),
    (BASE.replace("ridge", "rigde"), "volterra.fixed.rigde: unknown key. Did you mean 'ridge'"),
    (BASE.replace("fixed", "fixd"), "volterra.fixd: unknown key. Did you mean 'fixed'"),
    (BASE.replace("volterra", "voltera"), "voltera.estimator: .* Did you mean 'volterra'"),
    (BASE.replace("ode", "odes"), "source.kind: unknown kind. Did you mean 'ode'"),
    (BASE.replace("n: y}", "n: yy}"), "source.equations.n: unknown symbol 'yy'. Did you mean 'y'"),
    (BASE.replace(", n: 0", ""), "source.initial: give a value for n"),
    (BASE.replace("0.3", "1.3"), r"fixed.theta: theta must be a number in \(0, 1\)"),
    (BASE.replace("0.3", "[0.3, 0.4]"), "fixed.theta: .* belong under `search`"),
    (BASE.replace(FIXED, "search: {theta: [0.5, 1]}"), "search.theta: theta must"),
    (BASE.replace(FIXED, "search: {theta: {from: 0.1, to: 0.5}}"), "needs a `count`"),
    (
        BASE.replace(FIXED, "search: {seed: {from: 1, to: 999}, washout: {from: 1, to: 999}}"),
        "998,001 candidates",
    ),
    (
        BASE + "    folds: {window: 900, validation: 200}",
        "s.folds: .* 1100 training pairs, and there are 999",
    ),
    (BASE + "    train: 2000", 'line 14: found duplicate key "train"'),
    (BASE + "    metrics: {valid_time: {norm: stat}}", "norm: .* Did you mean 'state'"),
    (BASE + "    metrics: {steps: 4001}", "metrics.steps: there are only 4000"),
    (BASE + "    inputs: [y]", "s.targets: `inputs` needs `targets`"),
    (BASE + "    columns: y", r"s.columns: give a list, such as \[y\]"),
    (BASE + "only: z", "only: there is no system 'z'"),
    (BASE.replace("1000", "6000"), "s.train: 6000 of 5000 samples"),
    (BASE.replace("1000", "50"), "volterra.fixed: There are 49 training pairs"),
    (BASE.replace("5e3", "1e9"), "source.samples: .* over the limit"),
    (BASE.replace("5e3", "1e5").replace("1000", "80000"), "fixed: .* 51.1 GB .* `landmarks`"),
    (
        BASE.replace("volterra", "ngrc").replace(FIXED, "fixed: {delays: 30, degree: 8}"),
        "features, and the limit",
    ),
    (FILE.replace("data", "dta"), "source.path: there is no file .* Did you mean 'data.csv'"),
    (FILE.replace("}}}", "}, columns: [alpah]}}"), "s.columns: .* Did you mean 'alpha'"),
    (FILE.replace("file, path: data.csv", "python, function: 'math:sine'"), "Did you mean 'sin"),
    (
        FILE.replace("file, path: data.csv", "bekk, B: {from: 0.99, to: 1}"),
        "source.B: .* stationary",
    ),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=[m[1][:30] for m in MISTAKES])
def test_mistakes_are_reported_by_key(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_several_mistakes_are_reported_together(load):
    with pytest.raises(InputError, match=r"(?s)source\.step: .*theta: .*s\.trian: "):
        load(BASE.replace("train", "trian").replace("0.3", "2").replace("0.1", "-1"))


def test_the_schema_is_current():
    assert (ROOT / "config/schema.json").read_text() == schema_text(), "run `make schema`"


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_shipped_configs_pass_the_schema(path):
    validator = jsonschema.Draft202012Validator(read_json(ROOT / "config/schema.json"))
    validator.validate(config := read_yaml(path))
    assert not validator.is_valid(config | {"result": "out"})


def test_noise_is_seeded_and_columns_are_picked():
    keys = {"source": LORENZ | {"samples": 4000}, "columns": ["z", "x"], "noise": 0.1}
    first, same, other = (dataset(**keys, seed=seed).splits[0] for seed in (1, 1, 2))
    assert_array_equal(first.clean, simulate(**keys["source"])[:, [2, 0]])
    assert_array_equal(first.trajectory.series, same.trajectory.series)
    assert not np.array_equal(first.trajectory.series, other.trajectory.series)
    added = first.trajectory.series - first.clean
    assert added.std(axis=0) / first.clean[: first.start].std(axis=0) == pytest.approx(
        0.1, rel=0.05
    )
