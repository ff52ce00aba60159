"""The data of a study. A setting that cannot be simulated is a result, and stops nothing."""

import json
from pathlib import Path
from typing import Any

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.errors import InputError
from kernel_ngrc.sources.base import Source
from kernel_ngrc.sources.repeats import Move, repeated_dataset
from kernel_ngrc.sources.task import Task
from kernel_ngrc.steps.job import log
from kernel_ngrc.storage.files import PathLike, read_arrays, write_arrays


def write_repeats(draws: dict[str, Any], output: Path) -> None:
    """Save the data of one repeat as that file, or those of several in that folder."""
    for name, (draw, _) in draws.items():
        path = output if len(draws) == 1 else output / f"{name}.npz"
        path.parent.mkdir(exist_ok=True)
        write_repeat(json.loads(draw), path)


def write_repeat(draw: dict[str, Any], path: PathLike) -> None:
    """Save the data of one repeat, or the reason why there are none."""
    task = Task.model_validate_json(draw["task"])
    try:
        data = repeated_dataset(task, draw["repeat"], Move(*draw["move"]))
    except (OSError, MemoryError):  # the machine's fault, which another attempt may not have
        raise
    except Exception as error:  # a `python` source may raise anything
        reason = str(error) if isinstance(error, InputError) else f"The source raised {error!r}."
        log.warning("%s", reason, exc_info=error)
        write_arrays(path, {"failure": f"There are no data. {reason}"})
    else:
        data.save(path)


def read_repeat(path: PathLike) -> Dataset:
    """Read what `write_repeat` wrote, or raise its reason as an InputError."""
    arrays = read_arrays(path)
    if "failure" in arrays:
        raise InputError(arrays["failure"])
    return Dataset.from_arrays(arrays)


def exponent_of(source: Source) -> float | None:
    try:
        return source.lyapunov()
    except InputError:  # it blows up, as its rows will say
        return None
