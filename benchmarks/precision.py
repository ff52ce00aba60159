"""Volterra's fit in extended precision beside the one in double, and its memory on long data."""

from functools import partial

from bench import best_time, paper_series, use_one_thread
from fit import in_new_process

from kernel_ngrc import VolterraKernel


def volterra(memory: float, precision: str) -> VolterraKernel:
    ridge = {"double": 1e-12, "extended": 1e-22}[precision]
    return VolterraKernel(memory=memory, ridge=ridge, relative_ridge=True, precision=precision)


def main() -> None:
    use_one_thread()
    # Memory first: a child's peak starts from its parent's size.
    seconds, peak, fitted = in_new_process(volterra(0.1, "extended"), 100_000)
    print(f"{fitted.fitted_.method}: {seconds:.0f} s, peak {peak / 1e9:.2f} GB")
    series = paper_series("lorenz")[:5101]  # 5,000 rows after the washout
    for memory in (0.1, 0.3, 0.9):
        models = [volterra(memory, precision) for precision in ("double", "extended")]
        double, extended = (best_time(partial(model.fit, series), 3) for model in models)
        print(
            f"Memory {memory}, {models[1].fitted_.method}: {extended:.2f} s against {double:.2f} s "
            f"in double, {extended / double:.2f} times as long"
        )


if __name__ == "__main__":
    main()
