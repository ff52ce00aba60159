"""jax-sysid's side of identification.py: the same equations, first linear and then with units."""

import sys
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax_sysid.models import LinearModel, Model

jax.config.update("jax_enable_x64", True)
STATES, UNITS, KNOWN = map(int, sys.argv[2:])


def values(state: Any, inputs: Any, weights: Any) -> Any:
    mixing, hidden = weights
    z = jnp.concatenate([state, inputs, jnp.ones(1)])
    return mixing @ jnp.concatenate([z, jnp.tanh(hidden @ z)])


def fit(inputs: Any, outputs: Any) -> Any:
    linear = LinearModel(STATES, 1, 1, feedthrough=True)
    linear.loss(rho_x0=1e-8, rho_th=1e-8)
    linear.optimization(lbfgs_epochs=1000, iprint=-1)
    linear.fit(outputs, inputs)
    a, b, c, d = linear.ssdata()
    mixing = np.pad(np.block([[a, b], [c, d]]), [(0, 0), (0, 1 + UNITS)])
    hidden = np.random.default_rng(0).normal(size=(UNITS, STATES + 2)) / np.sqrt(STATES + 2)
    model = Model(
        STATES,
        1,
        1,
        state_fcn=jax.jit(lambda x, u, params: values(x, u, params)[:STATES]),
        output_fcn=jax.jit(lambda x, u, params: values(x, u, params)[STATES:]),
    )
    model.init(params=[mixing, hidden])
    model.loss(rho_x0=1e-8, rho_th=1e-8)
    model.optimization(adam_epochs=0, lbfgs_epochs=3000, iprint=-1)
    model.fit(outputs, inputs)
    return model


def main() -> None:
    problem = np.load(sys.argv[1])
    mean, spread = problem["train"].mean(axis=0), problem["train"].std(axis=0)
    train, test = ((problem[part] - mean) / spread for part in ("train", "test"))
    began = time.process_time()
    model = fit(train[:, :1], train[:, 1:])
    seconds = time.process_time() - began
    first = model.learn_x0(test[:KNOWN, :1], test[:KNOWN, 1:], verbosity=False)
    errors = (model.predict(first, test[:, :1])[0] - test[:, 1:])[KNOWN:]
    print(f"RMSE {spread[1] * np.sqrt(np.mean(errors**2)):.3g} in {seconds:.0f} s")


if __name__ == "__main__":
    main()
