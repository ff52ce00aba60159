"""Hands the systems' sizes from the main process to cluster jobs, which then read no data file."""

from hashlib import sha256
from pathlib import Path

from pydantic import TypeAdapter

from kernel_ngrc.config.root import Config
from kernel_ngrc.config.system import System
from kernel_ngrc.planning.settings import task
from kernel_ngrc.sources.shape import Shape
from kernel_ngrc.storage.files import write_text

_SIZE = TypeAdapter[Shape | None](Shape | None)


def _path(system: System) -> Path:
    return Path(".snakemake/sizes", sha256(task(system).encode()).hexdigest()[:16])


def leave_sizes(config: Config) -> None:
    sizes = {_path(system): system.size for system in config.single_systems.values()}
    for path, size in sizes.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, _SIZE.dump_json(size).decode())


def take_sizes(config: Config) -> None:
    """Read the sizes that the main process left. Any other is found once it is needed."""
    for system in config.single_systems.values():
        if (path := _path(system)).exists():
            vars(system)["size"] = _SIZE.validate_json(path.read_bytes())
