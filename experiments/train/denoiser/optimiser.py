"""SOAP (Vyas and others, 2024): Adam, in the eigenbases of each matrix's gradient covariances.

The network's inputs are strongly correlated, which slows plain Adam severalfold.
"""

import numpy as np

from tvs_numba.arrays import Array

_MOMENTUM, _MEMORY = 0.95, 0.99
_STEPS_BETWEEN_BASES = 10


class Soap:
    def __init__(self, shape: tuple[int, ...]) -> None:
        rows, columns = (*shape, 1)[:2]
        self._mean, self._square = np.zeros((2, rows, columns))
        self._covariances = [np.zeros((rows, rows)), np.zeros((columns, columns))]
        self._bases = [np.eye(rows), np.eye(columns)]
        self._count = 0

    def direction(self, gradient: Array) -> Array:
        """The step to subtract, at a learning rate of 1."""
        g = gradient.reshape(self._mean.shape).astype(float)
        for covariance, sample in zip(self._covariances, (g @ g.T, g.T @ g), strict=True):
            covariance += (1 - _MEMORY) * (sample - covariance)
        if self._count % _STEPS_BETWEEN_BASES == 0:
            self._refresh_bases()
        self._count += 1
        left, right = self._bases
        self._mean += (1 - _MOMENTUM) * (g - self._mean)
        self._square += (1 - _MEMORY) * ((left.T @ g @ right) ** 2 - self._square)
        mean = left.T @ self._mean @ right / (1 - _MOMENTUM**self._count)
        spread = np.sqrt(self._square / (1 - _MEMORY**self._count))
        return (left @ (mean / (spread + 1e-12)).clip(-3, 3) @ right.T).reshape(gradient.shape)

    def _refresh_bases(self) -> None:
        bases = [np.linalg.eigh(covariance)[1] for covariance in self._covariances]
        left, right = ((new.T @ old) ** 2 for new, old in zip(bases, self._bases, strict=True))
        self._square, self._bases = left @ self._square @ right.T, bases
