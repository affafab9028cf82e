"""Names for the NumPy array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Complexes = NDArray[np.complex128]


def complex_exp(logs: Complexes) -> Complexes:
    """In place. By the tangent of the half angle, it is several times as fast as NumPy's own."""
    tangents = np.tan(0.5 * logs.imag)
    squares = tangents * tangents
    lengths = np.exp(logs.real)
    lengths /= 1.0 + squares
    np.multiply(lengths, 1.0 - squares, out=logs.real)
    np.multiply(lengths, 2.0 * tangents, out=logs.imag)
    return logs
