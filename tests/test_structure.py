"""Imports point one way, and the manual's snippets run."""

import inspect
import re
import shlex
import subprocess
import sys
import traceback
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest
import yaml

from kernel_ngrc import NGRC
from kernel_ngrc.config.root import load_config
from kernel_ngrc.storage.user_code import find_callable
from running import jobs, run
from support import ROOT

PACKAGE = ROOT / "src/kernel_ngrc"
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = [ROOT / "docs/tutorial-system.md", ROOT / "docs/tutorial-measured.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def test_imports_between_folders_point_one_way():
    """A file beside the folders listed as a folder of its own."""
    graph = defaultdict(set)
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        folder = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        graph[folder] |= set(re.findall(r"from kernel_ngrc\.(\w+)", path.read_text())) - {folder}
    assert max(map(len, graph.values())) > 5
    TopologicalSorter(graph).prepare()  # which raises an error that names any cycle


def test_every_script_can_import_what_it_needs():
    """The tests' jobs are forks that have their imports, and so would hide a circular one."""
    scripts = (ROOT / "workflow/scripts").glob("*.py")
    imports = ("\n".join(re.findall(r"(?m)^from .*", path.read_text())) for path in scripts)
    forget = "\nfor name in [*sys.modules]: 'kernel_ngrc' in name and sys.modules.pop(name)\n"
    subprocess.run([sys.executable, "-c", forget.join(["import sys", *imports])], check=True)


def test_no_module_is_imported_by_a_string():
    """The test of the layers could not see it. A config may name the user's own module."""
    pattern = re.compile("import_module|__import__")
    importing = {path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text())}
    assert importing == {PACKAGE / "__init__.py", Path(inspect.getfile(find_callable))}


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page not in TUTORIALS],
    ids=lambda page: page.name,
)
def test_python_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").symlink_to(ROOT / "config")
    namespace = {}
    exec("\n".join(blocks(page, "python")), namespace)
    assert len(namespace) > 1


def follow(tutorial, folder, monkeypatch):
    """Save its configs, run its commands and then its Python. Return what the commands printed."""
    monkeypatch.chdir(folder)
    (folder / "config").symlink_to(ROOT / "config")
    names = re.findall(r"Save this as `(.*?)`", tutorial.read_text())
    for name, text in zip(names, blocks(tutorial, "yaml"), strict=True):
        (folder / name).write_text(text)
    printed = [run(folder, *shlex.split(block)[1:]) for block in blocks(tutorial, "sh")]
    exec("\n".join(blocks(tutorial, "python")), {})
    return printed


def test_the_tutorial_on_a_new_system_runs(tmp_path, monkeypatch):
    follow(TUTORIALS[0], tmp_path, monkeypatch)
    for name in ("errors", "equations", "hyperparameters"):
        assert (tmp_path / f"results/rossler/tables/{name}.md").exists()
    assert (tmp_path / "results/narma/figures/kernels_narma.png").exists()


def test_the_tutorial_on_measured_data_runs_and_says_little(tmp_path, monkeypatch):
    dry, real, listed = follow(TUTORIALS[1], tmp_path, monkeypatch)
    summary, law = blocks(TUTORIALS[1], "text")
    assert law in listed
    assert summary in dry
    assert summary in real
    assert dry.count("Job stats") == 1
    assert len(dry.splitlines()) <= 30
    assert len(real.splitlines()) <= 60
    assert re.search(r"Auto \* +0\.\d+", real)
    assert "(100%) done" in real
    assert "rule train:" in max((tmp_path / ".snakemake/log").iterdir()).read_text()


def test_yaml_snippets_are_valid(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    # The snippet for the authors' own file has a test that makes such a file.
    snippets = [b for page in PAGES for b in blocks(page, "yaml") if "exact_epsilons" not in b]
    assert snippets
    for snippet in snippets:
        (tmp_path / "c.yaml").write_text(snippet)
        assert load_config([tmp_path / "c.yaml"], {}, ROOT / "config/config.yaml").systems


def test_snakemake_commands_are_sound(tmp_path, monkeypatch):
    """Those that only name a config have it checked here, and .ci/run lists their jobs."""
    monkeypatch.chdir(ROOT)
    pages = (page for page in PAGES if page not in TUTORIALS)
    lines = (line for page in pages for b in blocks(page, "sh") for line in b.splitlines())
    commands = {
        re.sub("--cores all|-n| #.*", "", line.removeprefix("snakemake")).strip()
        for line in lines
        if line.startswith("snakemake") and not re.search("--(report|profile|unlock)", line)
    }
    assert len(commands) > 5
    listed = {}
    for command in commands:
        if (options := shlex.split(command))[:1] == ["--configfile"]:
            assert load_config([ROOT / options[1]], {}, ROOT / "config/config.yaml").systems
        else:
            listed[command] = jobs(tmp_path, *options)
    assert all(listed.values())
    assert listed[""]["generate"] == {"lorenz", "mackey_glass", "bekk"}
    assert {"lorenz/volterra/fixed", "lorenz/volterra/search"} <= listed[""]["train"]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ], (page, anchor)


def test_conda_installs_the_pins_that_make_does():
    environment = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())
    in_conda = set(environment["dependencies"][-1]["pip"])
    lines = (ROOT / "envs/requirements.txt").read_text().splitlines()
    assert len(in_conda) > 10
    assert in_conda <= {line.split(" ;")[0] for line in lines}


def test_a_plain_fit_and_forecast_take_a_short_way():
    series, modules, depths = np.sin(np.arange(100)), set(), []
    NGRC().fit(series).forecast(10)

    def note(frame, event, _):
        if event == "call" and str(PACKAGE) in frame.f_code.co_filename:
            modules.add(frame.f_code.co_filename)
            if frame.f_code.co_name == "solve_features":
                calls = traceback.extract_stack(frame)
                depths.append(sum(str(PACKAGE) in call.filename for call in calls))

    sys.setprofile(note)
    try:
        NGRC().fit(series).forecast(10)
    finally:
        sys.setprofile(None)
    assert len(modules) <= 20
    assert depths == [5]
    assert sum(kind.__module__.startswith("kernel_ngrc") for kind in NGRC.__mro__[1:]) <= 3
