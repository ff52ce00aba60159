"""The paper's own values. They feed the comparison table and figure, and nothing else."""

from kernel_ngrc.storage.csv_files import read_records
from kernel_ngrc.storage.files import PathLike

Published = dict[tuple[str, str], dict[str, float]]  # by system and estimator, then by metric


def read_published(path: PathLike) -> Published:
    return {
        (record.pop("system"), record.pop("model")): {k: float(v) for k, v in record.items() if v}
        for record in read_records(path)
    }
