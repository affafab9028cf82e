"""Fast exponentials and logarithms of many complex numbers, which take much of a transform's time.

NumPy's own work on one number at a time. These work on the real and the imaginary parts apart, in
pieces that fit the processor's cache.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.introspect import opt_func_info
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from cedant.arrays import Complexes, Floats

_IN_CACHE = 1 << 13  # entries
_FEW_ENTRIES = 1000  # squaring pays only for more
# The largest modulus that the series is given, its number of terms, and the most squarings.
_SERIES_REACH, _SERIES_TERMS, _MOST_SQUARINGS = 0.125, 9, 11
# arctan(t) / t as a polynomial in t², from the highest power down, to seven digits up to t = 1.
_ARCTAN: list[float] = (
    Chebyshev.interpolate(lambda square: np.arctan(square**0.5) / square**0.5, 8, (0.0, 1.0))
    .convert(kind=Polynomial)
    .coef[::-1]
    .tolist()
)
# Whether this processor takes the tangents of several numbers at once.
_QUICK_TANGENTS = any(
    not str(kernel["current"]).startswith("baseline")
    for kernel in opt_func_info("^tan$", "float64").get("tan", {}).values()
)


def complex_exp(logs: Complexes, all_digits: bool = True) -> Complexes:
    """Replace each entry by its exponential, in place, and return the array.

    Without `all_digits` 13 digits are enough, which is quicker on some processors. They are too few
    for a lattice with a strong tilt, which magnifies rounding.
    """
    if logs.size < _FEW_ENTRIES:
        return exp_by_tangents(logs)
    for rows in _pieces(logs.shape):
        (exp_by_tangents if all_digits or _QUICK_TANGENTS else exp_by_squaring)(logs[rows])
    return logs


def exp_by_tangents(logs: Complexes) -> Complexes:
    """As `complex_exp`, with the sine and the cosine both from the tangent of the half angle."""
    tangents, lengths = np.multiply(logs.imag, 0.5), np.exp(logs.real.copy())
    squares = np.square(np.tan(tangents, out=tangents))
    lengths /= 1.0 + squares
    np.multiply(lengths, np.subtract(1.0, squares, out=squares), out=logs.real)
    np.multiply(lengths, np.add(tangents, tangents, out=tangents), out=logs.imag)
    return logs


def exp_by_squaring(logs: Complexes) -> Complexes:
    """As `complex_exp`, to 13 digits: a short series gives exp(z / 2^n), squared n times."""
    if not logs.flags.c_contiguous:
        return exp_by_tangents(logs)
    parts = logs.view(float)
    largest = math.sqrt(2.0) * max(float(parts.max()), -float(parts.min()))
    if not largest < _SERIES_REACH * 2.0**_MOST_SQUARINGS:
        return exp_by_tangents(logs)
    squarings = max(math.frexp(largest / _SERIES_REACH)[1], 0)
    small = logs * 0.5**squarings
    np.multiply(small, 1.0 / math.factorial(_SERIES_TERMS), out=logs)
    for power in range(_SERIES_TERMS - 1, 0, -1):
        logs += 1.0 / math.factorial(power)
        logs *= small
    logs += 1.0
    for _ in range(squarings):
        logs *= logs
    return logs


def log_of_power(values: Complexes, factor: float | Floats, power: float | Floats) -> Complexes:
    """power·ln(1 + factor·z) for complex z, which is the logarithm of many a generating function.

    NumPy's logarithm would lose the digits of a small z, and SciPy's is slow.
    """
    real, imaginary = values.real * factor, values.imag * factor
    if not np.minimum.reduce(real, None, initial=0.0) >= -0.3:  # digits of the result would cancel
        logs: Complexes = special.log1p(values * factor)
        logs.real = np.maximum(logs.real, -700.0)  # -inf times a complex number is NaN
        return np.asarray(logs * power)
    logs, angles = np.empty(np.broadcast(real, power).shape, complex), real + 1.0
    real += real * angles
    np.arctan(np.divide(imaginary, angles, out=angles), out=angles)
    real += np.square(imaginary, out=imaginary)
    np.multiply(np.log1p(real, out=real), 0.5 * power, out=logs.real)
    np.multiply(angles, power, out=logs.imag)
    return logs


def rough_power(values: Complexes, factor: Floats, power: Floats) -> tuple[float, Complexes]:
    """(1 + factor·z)^power to about seven digits, in half the time. No Re(factor·z) is negative.

    The result is a scale, and numbers that are to be multiplied by exp(scale). The work is in
    single precision, in which processors take several logarithms, sines or cosines at once.
    """
    rounded, factors, powers = values.astype(np.complex64), np.float32(factor), np.float32(power)
    real, imaginary = rounded.real * factors, rounded.imag * factors
    shifted = real + 1.0
    excess = real * shifted + real + imaginary * imaginary  # the squared modulus, less 1
    squared = excess + 1.0
    logs = (np.log(squared) + (excess - (squared - 1.0)) / squared) * (0.5 * powers)
    halves = imaginary / (np.sqrt(squared) + shifted)  # the tangent of half the angle
    squares = halves * halves
    angles = squares * _ARCTAN[0]
    for coefficient in _ARCTAN[1:-1]:
        angles += coefficient
        angles *= squares
    angles = (angles + _ARCTAN[-1]) * halves * (2.0 * powers)
    lengths = np.exp(logs - (scale := logs.max()))
    result = np.empty(angles.shape, complex)
    result.real, result.imag = lengths * np.cos(angles), lengths * np.sin(angles)
    return float(scale), result


def _pieces(shape: tuple[int, ...]) -> Iterator[tuple[int | slice, ...]]:
    """Indices that cut an array of this shape into pieces that fit the cache."""
    inner = math.prod(shape[1:])
    if inner > _IN_CACHE:
        yield from ((first, *rest) for first in range(shape[0]) for rest in _pieces(shape[1:]))
    else:
        step = _IN_CACHE // inner
        yield from ((slice(first, first + step),) for first in range(0, shape[0], step))
