"""`ContinuousNGRC` beside pysindy's weak form, on the polynomial flows of flows.yaml.

    pip install pysindy sympy
    python benchmarks/sindy.py

Both see the same 2,000 noisy rows. We have our defaults. pysindy is told the true degree, and is
tuned on each flow with the true equations in hand: of all the windows and thresholds below, it
keeps the one with the least error. That is more than any user could do for it.
"""

import time
import warnings
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pysindy
import sympy
from bench import CONFIG, use_one_thread
from laws import compare

from kernel_ngrc import ContinuousNGRC
from kernel_ngrc.config.root import load_config

ROWS, WINDOWS = 2000, 1000
HALF_WIDTHS = (6, 12, 25, 50)  # rows of a window
THRESHOLDS = (0.0, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.8, 1.5)


class Result(NamedTuple):
    error: float
    exact: bool
    seconds: float


def term_name(names: list[str], powers: tuple[int, ...]) -> str:
    factors = [f"{n}^{p}" if p > 1 else n for n, p in zip(names, powers, strict=True) if p]
    return "*".join(factors) or "1"


def true_weights(equations: dict[str, str]) -> tuple[pd.DataFrame, int] | None:
    """Expand the equations, and return their weights and their degree if they are polynomials."""
    names, symbols = list(equations), sympy.symbols(list(equations))
    polynomials = [sympy.sympify(text).as_poly(*symbols) for text in equations.values()]
    if any(own is None for own in polynomials):
        return None
    weights = {
        name: {term_name(names, powers): float(weight) for powers, weight in own.terms()}
        for name, own in zip(names, polynomials, strict=True)
    }
    return pd.DataFrame(weights), max(own.total_degree() for own in polynomials)


def ours(seen: pd.DataFrame, true: pd.DataFrame) -> Result:
    began = time.process_time()
    weights = ContinuousNGRC().fit(seen).coefficients()
    return Result(*compare(weights, true), time.process_time() - began)


def theirs(seen: pd.DataFrame, true: pd.DataFrame, degree: int) -> Result:
    """Return the least error, whether any setting has the right terms, and the time of one fit."""
    times, results = seen.index.to_numpy(), []
    for half_width in HALF_WIDTHS:
        began, monomials = time.process_time(), pysindy.PolynomialLibrary(degree)
        # pysindy places its windows by the global state.
        np.random.seed(0)  # noqa: NPY002
        library = pysindy.WeakPDELibrary(
            monomials, spatiotemporal_grid=times, K=WINDOWS, H_xt=half_width * (times[1] - times[0])
        )
        model = pysindy.SINDy(pysindy.STLSQ(), library).fit(seen.to_numpy(), t=times)
        seconds = time.process_time() - began
        features, targets = (
            np.asarray(model.optimizer.Theta_),
            library.convert_u_dot_integral(seen.to_numpy()),
        )
        terms = [
            term_name(list(seen), tuple(own)) for own in monomials.fit(seen.to_numpy()).powers_
        ]
        for threshold, alpha in product(THRESHOLDS, (0.0, 1e-5)):
            weights = pysindy.STLSQ(threshold, alpha).fit(features, np.asarray(targets)).coef_
            results.append(
                Result(*compare(pd.DataFrame(weights.T, terms, seen.columns), true), seconds)
            )
    return min(results)._replace(exact=any(own.exact for own in results))


def main() -> None:
    use_one_thread()
    warnings.simplefilter("ignore")
    ContinuousNGRC().fit(np.exp(-0.1 * np.arange(40)))  # loads the compiled code
    systems = load_config([Path(__file__).with_name("flows.yaml")], {}, CONFIG).systems.values()
    laws = [(own, law) for own in systems if (law := true_weights(own.source.equations))]
    for noise in (0.01, 0.1):
        results: dict[str, list[Result]] = {"ours": [], "pysindy": []}
        for seed, (system, (true, degree)) in enumerate(laws):
            (recording,) = system.source.record()
            clean = pd.DataFrame(recording.values, recording.timeline.times, recording.names).iloc[
                :ROWS
            ]
            draws = np.random.default_rng(seed).normal(size=clean.shape)
            seen = clean + noise * clean.std().to_numpy() * draws
            results["ours"].append(ours(seen, true))
            results["pysindy"].append(theirs(seen, true, degree))
            listed = (
                f"{k} {r[-1].error:.1e}{' exact' if r[-1].exact else ''}"
                for k, r in results.items()
            )
            print(f"  {system.label}: {', '.join(listed)}", flush=True)
        for name, own in results.items():
            errors, exact, seconds = np.transpose(own)
            print(
                f"{noise:.0%} noise, {name}: median error {np.median(errors):.1e}, the right terms "
                f"on {exact.sum():.0f} of {len(own)}, {np.median(seconds):.2f} s a fit",
                flush=True,
            )


if __name__ == "__main__":
    main()
