"""The hidden path behind new data, under a model that has been fitted already.

The variances are learned again, since these data may be more or less noisy than its own were.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.recurrences.hidden import Hidden
from kernel_ngrc.solvers.hidden.path import Errors, Piece, Variances
from kernel_ngrc.solvers.hidden.variances import Account, first_variances, updated

_ROUNDS = 24  # at most
_TELLING_ROWS = 30  # fewer say too little of their own noise
_SHARES = (1e-2, 1e-4, 1e-6, 0.0)  # of the noise, added as process noise in each round of a start


def hidden_paths(basis: Hidden, pieces: Sequence[Piece], spread: Array) -> list[Array] | None:
    """Return the likeliest path of each piece, or None if the model blows up on them."""
    fed = len(basis.noise)
    paths = [piece.start for piece in pieces]
    variances = first_variances([path[:, :fed] for path in paths], spread)
    if few := sum(map(len, paths)) < _TELLING_ROWS:
        variances = Variances(basis.noise, basis.process + np.zeros(fed))
    found = None
    with suppress(LinAlgError, ValueError), np.errstate(all="ignore"):
        for _ in range(_ROUNDS):
            accounts = []
            moved = []
            for piece, path in zip(pieces, paths, strict=True):
                errors = Errors.of(basis.steps(path), piece.seen, path, variances)
                accounts.append(Account.of(errors))
                moved.append(errors.path())
            account = Account.total(accounts)
            if not np.isfinite([account.found, account.expected]).all():
                break
            found = paths = moved
            if not few:
                variances, settled = updated(variances, account, spread)
                if settled:
                    break
    return found and [path[:, :fed] for path in found]


def last_state(basis: Hidden, piece: Piece) -> Array | None:
    """Return the likeliest state in a piece's last row, or None if the model blows up on it.

    A filter linearises each step once, around what it knew then. These rounds do so again.
    """
    path = piece.start
    try:
        with np.errstate(all="ignore"):
            for share in _SHARES:
                variances = Variances(basis.noise, basis.process + share * basis.noise)
                path = Errors.of(basis.steps(path), piece.seen, path, variances).path()
    except (LinAlgError, ValueError):
        return None
    return path[-1, : len(basis.noise)]
