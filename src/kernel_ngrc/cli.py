"""The `kernel-ngrc` command: the workflow from an installed package, in any folder."""

import argparse
import os
import shlex
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from kernel_ngrc.config.yaml_files import read_yaml
from kernel_ngrc.errors import InputError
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


def run(options: list[str]) -> None:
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
    if sys.argv[1:2] == ["run"]:
        run(sys.argv[2:])
    else:
        parser.parse_args()
        init()
