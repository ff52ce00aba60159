"""`help` describes every argument of the public classes, methods and functions."""

import inspect
import re

import pytest

import kernel_ngrc
from kernel_ngrc import NGRC, Auto, StateSpaceNGRC, load, read
from kernel_ngrc.estimators.live import Live
from kernel_ngrc.metrics.hindcast import Hindcast

PUBLIC = [getattr(kernel_ngrc, name) for name in kernel_ngrc.__all__]
CLASSES = [item for item in PUBLIC if hasattr(item, "fit")]
METHODS = {
    Auto: "fit refit forecast quantiles interval predict hindcast score simulate equations "
    "coefficients volterra_series smooth lyapunov_spectrum start partial_fit save get_params "
    "set_params",
    StateSpaceNGRC: "linear_system",
    Live: "observe forecast jacobian",
    Hindcast: "scores plot",
}
FUNCTIONS = [getattr(kind, name) for kind, names in METHODS.items() for name in names.split()]


def described(item):
    section = inspect.getdoc(item).partition("Parameters\n----------\n")[2].split("\n\n")[0]
    return re.findall(r"^\**(\w+).*\n    \S", section, re.MULTILINE)


@pytest.mark.parametrize("item", [*CLASSES, *FUNCTIONS, load, read], ids=lambda f: f.__qualname__)
def test_every_argument_is_described_once_and_there_is_an_example(item):
    arguments = set(inspect.signature(item).parameters) - {"self"}
    assert sorted(described(item)) == sorted(arguments)
    assert "Examples\n--------\n" in inspect.getdoc(item)


def test_a_subclass_shows_its_own_words_first_and_inherits_the_rest():
    class Mine(NGRC):
        """Mine.

        Parameters
        ----------
        ridge : float
            In my own words.
        """

    assert described(Mine)[0] == "ridge" and sorted(described(Mine)) == sorted(described(NGRC))
    assert "In my own words" in Mine.__doc__ and "lambda_reg" not in Mine.__doc__
