"""Numbers as they are shown to a reader: rounded to the digits that they deserve.

Most functions return a `Number`, which keeps the full value beside the text for the workbook.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

# Each large unit, with its word in a sentence and its letters on an axis.
_LARGE = ((1e12, "trillion", "tn"), (1e9, "billion", "bn"), (1e6, "million", "m"), (1e3, "", "k"))


@dataclass(frozen=True)
class Number:
    """A value with the text that shows it. An undefined number has the value NaN and no text."""

    value: float
    text: str

    def __str__(self) -> str:
        return self.text

    def __bool__(self) -> bool:
        return bool(self.text)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)


def rounded(value: float | None, digits: int = 4) -> Number:
    """An estimate, to so many significant digits: 1234567 is shown as 1,235,000.

    Four digits are what the default numerical tolerance supports.
    """
    number = _or_nan(value)
    if not math.isfinite(number):
        return Number(number, {"inf": "infinite", "-inf": "minus infinity"}.get(str(number), ""))
    if not number:
        return Number(0.0, "0")
    scientific = f"{number:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -6 <= exponent < 15:
        return Number(number, f"{number:.{min(digits, 3) - 1}e}")
    return Number(number, f"{float(scientific):,.{max(digits - 1 - exponent, 0)}f}")


def rounded_up(amount: float, digits: int = 3) -> float:
    """A positive amount that is needed, raised to so many significant digits so that it suffices.

    >>> rounded_up(206_400.0)
    207000.0
    """
    if not 0.0 < amount < math.inf:
        return amount
    unit = 10.0 ** (math.floor(math.log10(amount)) + 1 - digits)
    return math.ceil(amount / unit - 1e-9) * unit


def trimmed(value: float | None, digits: int = 4) -> Number:
    """A number as `rounded` shows it, less any zeros at the end of its decimals: 2.5, not 2.500."""
    number = rounded(value, digits)
    if "." not in number.text or "e" in number.text:
        return number
    return Number(number.value, number.text.rstrip("0").removesuffix("."))


def exact(value: float | None) -> Number:
    """A term of a contract or a fact of the data: to the unit from 10,000, else to five digits.

    An infinite term is shown as "unlimited".
    """
    number = _or_nan(value)
    if number == math.inf:
        return Number(number, "unlimited")
    return Number(number, f"{number:,.0f}") if 1e4 <= abs(number) < 1e15 else trimmed(number, 5)


def fixed(value: float | None, decimals: int) -> Number:
    """A number with this many decimals."""
    number = _or_nan(value)
    return Number(number, f"{number:z,.{decimals}f}") if abs(number) < 1e15 else rounded(number)


def year(value: int | None) -> Number:
    """A calendar year, without a thousands separator."""
    return rounded(None) if value is None else Number(value, str(value))


def percent(value: float | None, digits: int = 3) -> Number:
    """A share as a percentage, to so many significant digits: 0.12345 is shown as 12.3%."""
    number = _or_nan(value)
    if not math.isfinite(number):
        return rounded(number)
    return Number(number, f"{trimmed(100.0 * number, digits)}%")


def percent_below(value: float | None) -> Number:
    """A solvency ratio, rounded down to a tenth of a point so that a narrow miss still shows."""
    number = _or_nan(value)
    if not math.isfinite(number):
        return rounded(number)
    return Number(number, f"{trimmed(math.floor(1000.0 * number + 1e-7) / 10.0, 9)}%")


def tenths(share: float) -> Number:
    """A percentage with one decimal, as a combined ratio is given: 97.0%."""
    return Number(share, f"{share:z,.1%}") if abs(share) < 1e6 else percent(share)


def as_written(share: float) -> Number:
    """A percentage that is a term of a contract, with all the digits that anyone would type."""
    return percent(share, 6)


def chance(value: float | None, digits: int = 3) -> Number:
    """A probability as a percentage, which is shown as 0% or 100% only if it is exactly that."""
    number = _or_nan(value)
    if 0.0 < number < 1e-6:
        return Number(number, "<0.0001%")
    if 0.9995 <= number < 1.0:
        return Number(number, ">99.9%")
    return percent(number, 3 if number > 0.99 else digits)


def odds(value: float | None, digits: int = 3) -> str:
    """A probability as people say it: 0.005 is "1 in 200". Above 20% it is a percentage."""
    number = _or_nan(value)
    if number < 1e-6:
        return "less than 1 in a million"
    if number > 0.2:
        return chance(number, digits).text
    return f"1 in {trimmed(1.0 / number, digits if number < 0.01 else 2)}"


def short(value: float, digits: int = 4) -> str:
    """An amount in short form for the axis of a chart, such as 250k or 1.5m."""
    size = abs(float(f"{value:.{digits - 1}e}"))
    unit, letter = next(((u, x) for u, _, x in _LARGE if u <= size < 1e15), (1.0, ""))
    text = trimmed(value / unit, digits).text
    return f"{value:.{digits}g}" if "e" in text else text + letter


def money(value: float | None, currency: str, digits: int = 3) -> str:
    """An amount for a sentence, such as "EUR 1.23 million".

    A currency of more than three characters follows the number: "1,230,000 thousand SIT".
    """
    number = _or_nan(value)
    if not math.isfinite(number):
        return "an infinite amount" if math.isinf(number) else "an undefined amount"
    if len(currency) > 3:  # it may hold a scale of its own
        return f"{trimmed(number, digits)} {currency}"
    size = abs(float(f"{number:.{digits - 1}e}"))
    unit, word = next(((u, w) for u, w, _ in _LARGE if w and u <= size < 1e15), (1.0, ""))
    return f"{currency} {trimmed(number / unit, digits)} {word}".strip()


def counted(count: int, noun: str) -> str:
    """A count with its noun, which gets an s unless the count is 1: "3 claims"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 5) -> str:
    """The items as a phrase: "a, b and c", or "a, b and 7 more" if there are more than `most`."""
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
