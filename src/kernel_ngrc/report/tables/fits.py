"""The tables of how each row was fitted: its hyperparameters, and the time that it took."""

from typing import Any

from kernel_ngrc.report.rows import Row
from kernel_ngrc.report.tables.render import Line, Table, names
from kernel_ngrc.schema.brief import brief


def _listed(model: dict[str, Any]) -> str:
    """Write a model's arguments. A member of a blend has its estimator and its weight too."""
    arguments = model.get("arguments", {}).items()
    text = ", ".join(
        "with the prior" if key == "prior" and value else f"{key} {brief(value)}"
        for key, value in arguments
    )
    if "weight" in model:
        return f"{model['estimator']} ({model['weight']:.0%}): {text}".rstrip(": ")
    return text


def choice_texts(row: Row) -> list[str]:
    """Write the hyperparameters of a model, or of each member of a blend."""
    return list(map(_listed, row.choice.get("members", [row.choice])))


def choice_record(row: Row) -> Line:
    choice = row.choice
    record = {"estimator": choice.get("estimator"), "cv_score": choice.get("score")}
    record |= {"fit": row.measured.get("fit")} | choice.get("arguments", {})
    if "members" in choice:
        record["members"] = "; ".join(choice_texts(row))
    return record


def hyperparameters(rows: list[Row]) -> Table:
    lines = [
        names(row, row.status_remark)
        | {
            "Hyperparameters": text,
            "Fit": row.measured.get("fit"),
            "CV score": row.choice.get("score"),
        }
        for row in rows
        for text in choice_texts(row)
    ]
    return Table([row.key | choice_record(row) for row in rows], [lines])


def times(rows: list[Row]) -> Table:
    records = []
    lines = []
    for row in rows:
        fit = row.measured.get("fit")
        seconds = row.choice["seconds"]
        records.append(row.key | {"fit": fit, "seconds": seconds})
        heading = "Search and fit (s)" if "score" in row.choice else "Fit (s)"
        lines.append(names(row) | {"Size": fit, heading: seconds})
    return Table(records, [lines], ["On one thread, without the time to load or compile code."])
