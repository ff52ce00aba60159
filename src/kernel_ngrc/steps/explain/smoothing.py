"""The `smooth` step."""

from kernel_ngrc.analysis.members import best_smoother
from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.selection.auto import load
from kernel_ngrc.steps.evaluate.run_files import write_forecast
from kernel_ngrc.steps.job import log
from kernel_ngrc.storage.files import PathLike


def write_smoothed(path: PathLike, model_path: PathLike, data: Dataset) -> None:
    """Write every row of the data without its noise. A model that cannot smooth writes no rows."""
    try:
        model = best_smoother(load(model_path).fitted_)
        paths = [model.answer_smoothly(record.trajectory).values for record in data.splits]
    except (FitError, InputError) as error:
        log.warning("%s", error)
        write_forecast(path, data, {}, [])
        return
    clocks = {
        split.trajectory.name: split.clock.cut(0, len(split.trajectory)) for split in data.splits
    }
    write_forecast(path, data, clocks, paths)
