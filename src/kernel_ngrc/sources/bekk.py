"""The diagonal BEKK(1, 0, 1) model of asset returns and their conditional covariances."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.labels import numbered
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.errors import KeyedError
from kernel_ngrc.limits import require_size
from kernel_ngrc.readers.recording import Recording
from kernel_ngrc.schema import Section
from kernel_ngrc.sources.base import Source, blank, repeat_seed


class Uniform(Section):
    """A range to draw each entry from."""

    low: float = Field(alias="from")
    high: float = Field(alias="to")

    @classmethod
    def between(cls, low: float, high: float) -> Self:
        return cls.model_validate({"from": low, "to": high})


class BEKK(Source):
    """r_t = Sigma_t^(1/2) z_t and Sigma_{t+1} = C C' + A r_t r_t' A + B Sigma_t B.

    Row t holds the innovation z_t (the columns `z`) and scale * vech(Sigma_{t+1}) (`sigma`).
    """

    paired = (["z"], ["sigma"])

    kind: Literal["bekk"]
    assets: int = Field(15, ge=1, le=200)
    samples: PositiveInt = 3760
    seed: NonNegativeInt = 0
    discard: int = Field(500, ge=0, le=10**7)
    """Steps of burn-in."""
    scale: float = 1000.0
    """The factor on the covariances."""
    A: list[float] | Uniform = Uniform.between(0.15, 0.25)
    """The diagonal of A, or the range to draw it from."""
    B: list[float] | Uniform = Uniform.between(0.90, 0.95)
    """The diagonal of B, or the range to draw it from."""
    C: list[list[float]] | Uniform = Uniform.between(0, 0.001)
    """The matrix C, or the range to draw its upper triangle from."""
    C_diagonal: Uniform = Uniform.between(0.003, 0.006)
    """The range of what is added to the diagonal of a drawn C."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_size(self.samples, self.assets * (self.assets + 3) // 2, "samples")
        a, b, _ = self._coefficients(np.random.default_rng(self.seed))
        if (persistence := a**2 + b**2).max() >= 1:
            raise KeyedError(
                "B",
                f"asset {persistence.argmax() + 1} has A^2 + B^2 = {persistence.max():.3f}, and "
                "the process is stationary only below 1. Lower A or B.",
            )
        return self

    def _coefficients(self, random: np.random.Generator) -> tuple[Array, Array, Array]:
        def draw(key: str, *shape: int) -> Array:
            given = getattr(self, key)
            if isinstance(given, Uniform):
                low, high = sorted((given.low, given.high))
                return random.uniform(low, high, shape)
            if np.shape(np.array(given, dtype=object)) != shape:
                size = " x ".join(map(str, shape))
                raise KeyedError(key, f"give {size} numbers, or a range {{from: ..., to: ...}}.")
            return np.array(given)

        d = self.assets
        a = draw("A", d)
        b = draw("B", d)
        c = draw("C", d, d)
        if isinstance(self.C, Uniform):
            c = np.triu(c) + np.diag(draw("C_diagonal", d))
        return a, b, c

    def preview(self) -> list[Recording]:
        pairs = zip(*np.triu_indices(self.assets), strict=True)
        z = numbered("z", self.assets)
        sigma = [f"sigma{j + 1}_{i + 1}" for i, j in pairs]
        return [blank(self.samples, z + sigma, bundles={"z": z, "sigma": sigma})]

    @property
    def redraws(self) -> bool:
        return True

    def redrawn(self, repeat: int) -> list[Recording]:
        return self.changed(seed=repeat_seed(self.seed, repeat, "source")).record()

    def record(self) -> list[Recording]:
        random = np.random.default_rng(self.seed)
        a, b, c = self._coefficients(random)
        level = c @ c.T
        kept = np.outer(b, b)
        vech = np.triu_indices(self.assets)
        sigma = level / (1 - np.outer(a, a) - kept)  # the unconditional covariance
        (recording,) = self.preview()
        recording.values = recording.values.copy()
        recording.timeline = Timeline.counting(self.samples)
        for t in range(-self.discard, self.samples):
            z = random.standard_normal(self.assets)
            variances, axes = np.linalg.eigh(sigma)
            shock = a * (axes @ (np.sqrt(variances.clip(0)) * (axes.T @ z)))
            sigma = level + np.outer(shock, shock) + kept * sigma
            if t >= 0:
                recording.values[t] = np.r_[z, self.scale * sigma[vech]]
        return [recording]
