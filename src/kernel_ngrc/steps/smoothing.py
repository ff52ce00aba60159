"""The `smooth` step."""

from kernel_ngrc.data.dataset import Dataset
from kernel_ngrc.errors import FitError, InputError
from kernel_ngrc.estimators.smoothing import best_smoother, smoothed
from kernel_ngrc.selection.auto import load
from kernel_ngrc.steps.job import log
from kernel_ngrc.steps.run_files import write_forecast
from kernel_ngrc.storage.files import PathLike


def write_smoothed(path: PathLike, model_path: PathLike, data: Dataset) -> None:
    """Write every row of the data without its noise. A model that cannot smooth writes no rows."""
    try:
        model = best_smoother(load(model_path).fitted_)
        paths = [smoothed(model, record.trajectory).values for record in data.splits]
    except (FitError, InputError) as error:
        log.warning("%s", error)
        write_forecast(path, data, {}, [])
        return
    clocks = {own.trajectory.name: own.clock.cut(0, len(own.trajectory)) for own in data.splits}
    write_forecast(path, data, clocks, paths)
