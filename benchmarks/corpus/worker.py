"""Runs one contestant, in a process that has its Python and its checkout.

Each line of input is the path of a problem. Each line of output is that problem's result, as JSON.
"""

import json
import os
import pickle
import sys
import time
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.corpus.contestants import CONTESTANTS
from benchmarks.corpus.measures import MEASURES, quantile_loss, score
from benchmarks.corpus.problem import Problem


def attempt(maker: Any, problem: Problem, arguments: tuple[str, ...]) -> dict[str, object]:
    """Fit, answer and score. The seconds are the processor's, for the fit and for the answers."""
    began = time.process_time()
    try:
        model = maker(problem, *arguments)
        fitted = time.process_time()
        answers = [model.answer(question) for question in problem.questions()]
    except Exception as error:  # a failure is a result, and the other tasks go on
        return {"failure": repr(error)}
    seconds = {"fit_seconds": fitted - began, "seconds": time.process_time() - began}
    found = score(problem, answers) | seconds
    # Long after its valid time, a chaotic forecast has nothing to say. Quantiles are not timed.
    if hasattr(model, "quantiles") and not MEASURES[problem.measure].higher_is_better:
        quantiles = [model.quantiles(question) for question in problem.questions()]
        found["quantile_loss"] = quantile_loss(problem, quantiles)
    return found


def main() -> None:
    results = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # whatever a contestant prints must not pass for a result
    warnings.simplefilter("ignore")
    contestant = CONTESTANTS[sys.argv[1]]
    module_name, name = contestant.maker.split(":")
    module = import_module(f"benchmarks.corpus.{module_name}")
    if contestant.package:
        import_module(contestant.package)
    if contestant.is_ours:
        module.load_compiled_code()
    for line in sys.stdin:
        problem = pickle.loads(Path(line.rstrip("\n")).read_bytes())
        result = attempt(getattr(module, name), problem, contestant.arguments)
        print(json.dumps(result), file=results)


if __name__ == "__main__":
    main()
