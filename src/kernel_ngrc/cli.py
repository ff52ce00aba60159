"""The `kernel-ngrc` command: the workflow from an installed package, in any folder."""

import argparse
import os
import shlex
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from kernel_ngrc.config.root import read_yaml
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.storage.files import write_text

CONFIG = Path("config.yaml")
REFERENCES = {
    "config.schema.json": "config/schema.json",
    "config.md": "config/README.md",
    "files.md": "docs/files.md",
}


def workflow_root() -> Path:
    """Return the folder of the Snakefile: inside the package in a wheel, above it in a checkout."""
    packaged = Path(__file__).parent / "bundle"
    return packaged if packaged.exists() else Path(__file__).parents[2]


def init() -> None:
    if CONFIG.exists():
        sys.exit(f"{CONFIG} exists already, and is left as it is. Rename it to start afresh.")
    for name, source in REFERENCES.items():
        if not Path(name).exists():
            text = (workflow_root() / source).read_text("utf-8")
            write_text(name, text.replace("(../docs/files.md)", "(files.md)"))
    write_text(CONFIG, (Path(__file__).parent / "config/starter.yaml").read_text("utf-8"))
    print(f"Wrote {CONFIG}, with config.md as its reference. Edit it, then: kernel-ngrc run")


def snakemake_options(options: list[str]) -> list[str]:
    """Add the Snakefile, and this folder's config, to the options of `run`."""
    if CONFIG.exists() and not any(option.startswith("--configfile") for option in options):
        options = [f"--configfile={CONFIG}", *options]
    for option in options:  # Snakemake reads these first, and has only a traceback for some faults
        path = Path(option.removeprefix("--configfile="))
        if path.suffix == ".yaml" and path.is_file():
            try:
                read_yaml(path)
            except InputError as error:
                sys.exit(str(error))
    return [f"--snakefile={workflow_root() / 'Snakefile'}", *options]


def run(options: list[str]) -> NoReturn:
    """Become Snakemake.

    It pastes the path of its Python into a shell unquoted, so a path such as `user's folder/env`
    is reached through a link.
    """
    python = Path(sys.executable)
    if shlex.quote(str(python)) != str(python):
        link = Path(tempfile.mkdtemp(prefix="kernel-ngrc-"), "env")
        link.symlink_to(python.parents[1])
        python = link / python.parent.name / python.name
    os.execv(python, [str(python), "-m", "snakemake", *snakemake_options(options)])


def upgrade_file(path: str) -> None:
    from kernel_ngrc.upgrade import upgrade  # which loads every model, as `run` need not

    sys.path.append(os.getcwd())  # a pickle may name the user's own classes
    try:
        print(f"Upgraded {path}. Its original is kept as {upgrade(path)}.")
    except (InputError, FitError, OSError) as error:
        sys.exit(str(error))


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="kernel-ngrc", description="Forecast time series with NG-RC and its kernel extensions."
    )
    parser.add_argument("--version", action="version", version=version("kernel-ngrc"))
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("init", help=f"write a commented starter {CONFIG} here")
    commands.add_parser(
        "run", help=f"run {CONFIG}, or the paper if there is none; takes Snakemake's options"
    )
    upgrading = commands.add_parser("upgrade", help="rewrite an earlier release's model")
    upgrading.add_argument("file", help="a model file, or a pickle that you trust")
    if sys.argv[1:2] == ["run"]:
        run(sys.argv[2:])
    arguments = parser.parse_args()
    if arguments.command == "upgrade":
        upgrade_file(arguments.file)
    else:
        init()
