"""The compiled vector loops that several feature maps share."""

from kernel_ngrc.data.arrays import Array, Indices
from kernel_ngrc.storage.compiled import compiled, reduction


@reduction
def multiply(weights: Array, features: Array, out: Array) -> None:
    """Set out = weights @ features, three rows to a pass, since memory traffic is the cost."""
    whole = len(out) - len(out) % 3
    for row in range(0, whole, 3):
        first = weights[row]
        second = weights[row + 1]
        third = weights[row + 2]
        a = b = c = 0.0
        for i in range(len(features)):
            a += first[i] * features[i]
            b += second[i] * features[i]
            c += third[i] * features[i]
        out[row] = a
        out[row + 1] = b
        out[row + 2] = c
    for row in range(whole, len(out)):
        first = weights[row]
        a = 0.0
        for i in range(len(features)):
            a += first[i] * features[i]
        out[row] = a


@compiled
def inner_products(values: Array, offsets: Indices, start: int, vector: Array, out: Array) -> None:
    """Set out[i] to the sum over k of vector[k] values[offsets[k] + start + i].

    Six terms go in a pass.
    """
    whole = len(vector) - len(vector) % 6
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(0, whole, 6):
        a = values[offsets[k] + start :]
        b = values[offsets[k + 1] + start :]
        c = values[offsets[k + 2] + start :]
        d = values[offsets[k + 3] + start :]
        e = values[offsets[k + 4] + start :]
        f = values[offsets[k + 5] + start :]
        p = vector[k]
        q = vector[k + 1]
        r = vector[k + 2]
        s = vector[k + 3]
        t = vector[k + 4]
        u = vector[k + 5]
        for i in range(len(out)):
            out[i] = out[i] + p * a[i] + q * b[i] + r * c[i] + s * d[i] + t * e[i] + u * f[i]
    for k in range(whole, len(vector)):
        a = values[offsets[k] + start :]
        p = vector[k]
        for i in range(len(out)):
            out[i] += p * a[i]
