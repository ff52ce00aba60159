"""Finds the best member of a fit that has a law, or that can smooth."""

from kernel_ngrc.equations.law import Law
from kernel_ngrc.equations.terms import symbols
from kernel_ngrc.errors import InputError
from kernel_ngrc.models.fitted import Fitted


def best_with_law(fitted: Fitted) -> tuple[Fitted, Law]:
    """Return the best member that can be written out, and its law."""
    names = symbols(fitted.labels, fitted.roles)
    reasons = []
    for member in fitted.dynamical:
        try:
            return member, member.law(names, fitted.roles, member.transform)
        except InputError as error:
            reasons.append(str(error))
    reason = reasons[0] if reasons else "it forecasts all its leads at once"
    raise InputError(
        f"This model has no equations: {reason}. ContinuousNGRC has them. So do NGRC, "
        "PolynomialKernel, AdditiveNGRC, FilteredNGRC and LocalNGRC at a modest size, and Auto "
        "where it has chosen one of those."
    )


def best_smoother(fitted: Fitted) -> Fitted:
    for member in fitted.dynamical:
        if member.noise and not member.transform.difference:
            return member
    raise InputError(
        "This model has no hidden path, so it cannot smooth. ContinuousNGRC and FilteredNGRC can, "
        "unless `difference` is set, and so can Auto where it has chosen one of them."
    )
