"""Imports point one way, and the manual's snippets run."""

import re
import shlex

import pytest
import yaml

from kernel_ngrc.config.root import load_config
from running import jobs, run
from support import ROOT

PACKAGE = ROOT / "src/kernel_ngrc"
LAYERS = [
    *("storage", "data", "equations", "recurrences", "solvers"),
    *("models", "analysis", "metrics", "estimators", "selection", "readers", "sources", "config"),
    *("steps", "report", "planning"),
]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


ON_TOP = "__init__.py", "cli.py", "upgrade.py"


def layer(path):
    """The ground floor counts as the lowest."""
    folder = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    return LAYERS.index(folder) if folder in LAYERS else 0


def direct_imports(path):
    modules = re.findall(r"from kernel_ngrc\.([\w.]+) import", path.read_text())
    return [PACKAGE / f"{name.replace('.', '/')}.py" for name in modules]


def test_imports_point_one_way():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / name for name in ON_TOP}:
        imported = direct_imports(path)
        top = [other for other in imported if layer(other) > layer(path)]
        assert not top, (path, top)
    assert PACKAGE / "solvers/ridge/qr.py" in direct_imports(PACKAGE / "estimators/ngrc.py")


def test_no_module_is_imported_by_a_string():
    """The test of the layers could not see it. A config may name the user's own module."""
    allowed = {PACKAGE / "__init__.py", PACKAGE / "storage/user_code.py"}
    pattern = re.compile("import_module|__import__")
    assert {path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text())} == allowed


def test_the_ground_floor_is_small():
    names = {path.name for path in PACKAGE.iterdir()} - {"__pycache__", "py.typed", *LAYERS}
    assert names == {*ON_TOP, "errors.py", "limits.py", "display.py", "schema.py"}


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_python_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").symlink_to(ROOT / "config")
    namespace = {}
    exec("\n".join(blocks(page, "python")), namespace)
    assert len(namespace) > 1


def test_the_tutorial_runs_and_says_little(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").symlink_to(ROOT / "config")
    for name, text in zip(
        ["sea.yaml", "counts.yaml", "narma.yaml"], blocks(TUTORIAL, "yaml"), strict=True
    ):
        (tmp_path / name).write_text(text)
    dry, real, counts, _ = (run(tmp_path, *shlex.split(b)[1:]) for b in blocks(TUTORIAL, "sh"))
    summary, _, law = blocks(TUTORIAL, "text")
    assert law in counts
    assert summary in dry
    assert summary in real
    assert dry.count("Job stats") == 1
    assert len(dry.splitlines()) <= 30
    assert len(real.splitlines()) <= 60
    assert re.search(r"Auto \* +0\.\d+", real)
    assert "(100%) done" in real
    assert "rule train:" in max((tmp_path / ".snakemake/log").iterdir()).read_text()
    exec("\n".join(blocks(TUTORIAL, "python")), {})


def test_yaml_snippets_are_valid(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    # The snippet for the authors' own file has a test that makes such a file.
    snippets = [b for page in PAGES for b in blocks(page, "yaml") if "exact_epsilons" not in b]
    assert snippets
    for snippet in snippets:
        (tmp_path / "c.yaml").write_text(snippet)
        assert load_config([tmp_path / "c.yaml"], {}, ROOT / "config/config.yaml").systems


def test_snakemake_commands_are_sound(tmp_path, monkeypatch):
    """Those that only name a config have it checked here, and .ci/run counts their jobs."""
    monkeypatch.chdir(ROOT)
    pages = (page for page in PAGES if page != TUTORIAL)
    lines = (line for page in pages for b in blocks(page, "sh") for line in b.splitlines())
    commands = {
        re.sub("--cores all|-n| #.*", "", line.removeprefix("snakemake")).strip()
        for line in lines
        if line.startswith("snakemake") and not re.search("--(report|profile|unlock)", line)
    }
    assert len(commands) > 5
    counts = {}
    for command in commands:
        if (options := shlex.split(command))[:1] == ["--configfile"]:
            assert load_config([ROOT / options[1]], {}, ROOT / "config/config.yaml").systems
        else:
            counts[command] = jobs(tmp_path, *options)
    assert all(counts.values())
    paper = {"generate": 3, "normalize": 3, "cross_validate": 9, "train": 18}
    assert counts[""].items() >= paper.items()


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
