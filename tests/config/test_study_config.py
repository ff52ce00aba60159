"""`vary` and `repeats`: the settings, their mistakes, and what a repeat draws afresh."""

import numpy as np
import pytest

from kernel_ngrc import InputError
from kernel_ngrc.config.root import load_config, validate
from kernel_ngrc.sources.task import repeated_dataset
from support import KURAMOTO, LOGISTIC, LORENZ, ROOT

SOURCE = LORENZ | {"equations": LORENZ["equations"] | {"y": "rho*x - y - x*z"}}
SYSTEM = {
    "source": SOURCE | {"parameters": {"rho": 28}, "samples": 400},
    "baselines": False,
    "models": {"ngrc": {"fixed": {"delays": 2}}, "volterra": {"fixed": {"washout": 20}}},
}
SEA = {"kind": "file", "path": str(ROOT / "config/examples/el_nino.csv")}
RUNS = {"kind": "file", "path": str(ROOT / "config/examples/pendulum_runs.csv"), "group": "run"}
UNSEEDED = {"kind": "python", "function": "numpy:hanning", "arguments": {"M": 99}}


def config(**keys):
    return validate({"systems": {"s": SYSTEM | keys}})


def repeats(count=4, **keys):
    (setting,) = config(repeats=count, **keys).studies["s"].settings
    return [repeated_dataset(setting.system, r, setting.move(r)) for r in range(1, count + 1)]


def series(data):
    return data.splits[0].trajectory.series


def test_every_combination_of_any_keys():
    vary = {
        "train": {"from": 100, "to": 200, "count": 2},
        "source.parameters.rho": [20, 28],
        "source.initial.x": [1],
        "models.ngrc.fixed.degree": [3],
        "metrics.valid_time.threshold": [0.4],
        "columns": [["x", "y"]],
    }
    systems = [setting.system for setting in config(vary=vary).studies["s"].settings]
    found = [(own.train, own.source.parameters["rho"]) for own in systems]
    assert found == [(100, 20), (100, 28), (200, 20), (200, 28)]
    last = systems[-1]
    assert last.models["ngrc"].fixed == {"delays": 2, "degree": 3}
    assert (last.source.initial["x"], last.columns) == (1, ["x", "y"])
    assert last.metrics.valid_time.threshold == 0.4


def test_a_required_key_may_be_only_varied_and_a_name_may_hold_a_dot():
    source = {key: value for key, value in LORENZ.items() if key != "step"}
    models = {"v1.2": {"estimator": "ngrc", "fixed": {}}}
    vary = {"source.step": [0.01, 0.02], "models.v1.2.degree": [3]}
    last = config(source=source, models=models, vary=vary).studies["s"].settings[-1].system
    assert (last.source.step, last.models["v1.2"].common) == (0.02, {"degree": 3})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"trian": [100]}}, "vary.trian: .*unknown key. Did you mean 'train'"),
        ({"vary": {"source.evry": [2]}}, "vary.source.evry: .*Did you mean 'every'"),
        ({"vary": {"source.parameters.roh": [2]}}, "no 'roh' among .* Did you mean 'rho'"),
        ({"vary": {"models.ngr.degree": [2]}}, "no 'ngr' among the `models`"),
        ({"vary": {"models.ngrc.delays": [3]}}, "`models.ngrc.fixed.delays` overrides it"),
        ({"vary": {"models.ngrc.fixed.degree": [2, 0.5]}}, "fixed.degree: with 0.5: .*integer"),
        ({"vary": {"train": [100, 900]}}, "vary.train: with 900: 900 of 400 samples"),
        ({"vary": {"source.samples": [400, 50]}, "train": 99}, "s.train: with source.samples = 50"),
        ({"vary": {"train": 100}}, "vary.train: it has no list of values"),
        ({"vary": {"train": [100, 100.0]}}, "listed twice"),
        ({"vary": {"source": {"every": [1, 2]}}}, "with a dot, as `source.every`"),
        ({"vary": {"source.step.x": [1]}}, "`step` is one value"),
        ({"vary": {"metrics": [{}], "metrics.starts": [1]}}, "`metrics` is varied too"),
        ({"vary": {"repeats": [1, 2]}}, "cannot be varied"),
        ({"vary": ["train"]}, "s.vary: give keys"),
        ({"vary": {"seed": {"from": 0, "to": 30_000}}}, "30,001 combinations, and the limit"),
        ({"vary": {"seed": [1, 2]}, "repeats": 6000}, "24,000 rows, .* limit is 20,000"),
        ({"vary": {"train": [12, 15]}}, "models.volterra.fixed: There are 11 training pairs"),
        ({"repeats": 0}, "s.repeats: .*greater than or equal to 1"),
        ({"repeats": 2, "future": 5}, "future: a study gives only errors"),
        ({"repeats": 2, "source": UNSEEDED}, "nothing could differ"),
        ({"repeats": 9, "source": SEA, "train": 728}, "only the split .* only 3"),
        ({"repeats": 2, "source": SEA, "train": 700, "metrics": {"steps": 32}}, "only 1"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        config(**keys)


def test_a_model_that_fits_only_some_settings_is_no_mistake():
    assert config(vary={"train": [12, 100]}).studies["s"].row_count == 4


@pytest.mark.parametrize(
    "source",
    [
        SYSTEM["source"],
        SYSTEM["source"] | {"parameters": {"rho": [28, 35]}},
        LOGISTIC | {"initial": {"x": 0.999}, "samples": 300},
        {
            "kind": "map",
            "equations": {"x": "1 - 1.4*x^2 + y", "y": "0.3*x"},
            "initial": {"x": 0, "y": 0},
            "samples": 300,
        },
        {
            "kind": "dde",
            "equations": {"x": "-x(t - 1.5)"},
            "initial": {"x": 1},
            "step": 0.1,
            "samples": 300,
        },
        KURAMOTO | {"samples": 100},
        KURAMOTO | {"samples": 100, "initial": "cos(2*pi*x/22)"},
        {"kind": "bekk", "assets": 2, "samples": 100},
    ],
)
def test_repeats_differ_and_can_be_repeated(source):
    drawn = repeats(source=source)
    single = config(source=source).systems["s"]
    assert np.array_equal(series(drawn[0]), series(single.dataset(single.source.record())))
    assert len({series(data)[0].tobytes() for data in drawn}) == 4
    assert np.array_equal(series(repeats(2, source=source)[1]), series(drawn[1]))


def test_a_drawn_state_keeps_what_the_system_conserves():
    equations = {"s": "-2*s*i", "i": "2*s*i - i", "r": "i"}
    initial = {"s": 0.99, "i": 0.01, "r": 0}
    for data in repeats(source=LORENZ | {"equations": equations, "initial": initial}):
        assert series(data).min() >= 0
        assert np.allclose(series(data).sum(axis=1), 1)


def test_noise_is_drawn_afresh():
    noises = [series(data) - data.splits[0].clean for data in repeats(source=UNSEEDED, noise=0.1)]
    assert abs(np.corrcoef(np.hstack(noises).T) - np.eye(4)).max() < 0.4


def test_a_function_is_given_each_repeats_seed(tmp_path, monkeypatch):
    code = "import numpy\ndef draw(seed=None): return numpy.random.default_rng(seed).random(99)"
    (tmp_path / "seeded_source.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    source = {"kind": "python", "function": "seeded_source:draw"}
    first, again = ([series(data)[0, 0] for data in repeats(source=source)] for _ in range(2))
    assert first == again and len(set(first)) == 4


def test_a_files_training_rows_slide_and_keep_their_number():
    drawn = repeats(source=SEA, train=300)
    whole = series(drawn[0])
    assert [len(whole) - len(series(data)) for data in drawn] == [0, 108, 54, 162]
    for data in drawn:
        assert data.splits[0].start == 300
        assert np.array_equal(series(data), whole[-len(series(data)) :])
        assert data.timeline.times[-1] == drawn[0].timeline.times[-1]


def test_other_trajectories_are_held_out():
    keys = {"source": RUNS | {"time": "t"}, "columns": ["angle"], "warmup": 25}
    names = [own.name for own in config(**keys).systems["s"].size.trajectories]
    drawn = repeats(3, test_groups=names[-1:], **keys)
    assert [data.tests[0].trajectory.name for data in drawn] == [names[-1], *names[:2]]


def test_the_shipped_study_repeats_the_papers_own_rows():
    default = ROOT / "config/config.yaml"
    paper = load_config([], {}, default).systems
    studies = load_config([ROOT / "config/studies/paper.yaml"], {}, default).studies
    keys = {"source", "train", "lyapunov", "metrics"}
    assert list(studies) == list(paper)
    for name, study in studies.items():
        assert study.first.model_dump(include=keys) == paper[name].model_dump(include=keys)
        for key, model in paper[name].models.items():
            assert study.first.models[key].model_dump() == model.model_dump() | {"search": None}
