"""The paper's own values. They feed the comparison table and figure, and nothing else."""

from pathlib import Path

from kernel_ngrc.report.rows import Row
from kernel_ngrc.storage.csv_files import read_records


def published(row: Row) -> dict[str, float]:
    """Give those of the paper's row with the same names, by metric."""
    for record in read_records(Path(__file__).with_suffix(".csv")):
        if (record.pop("system"), record.pop("model")) == (row.system, row.model):
            return {metric: float(text) for metric, text in record.items() if text}
    return {}
