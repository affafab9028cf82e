"""One line's clean claims, as the fit receives them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cedant.arrays import Flags, Floats, Ints
from cedant.distributions.line_model import RiskProfile
from cedant.distributions.model_tables import NO_TABLES, ModelTables


@dataclass(frozen=True, eq=False)
class Valuations:
    """A line's claims as they stood at each valuation: one element each, by claim and then day.

    It also has the claims that ended under the threshold or at nothing, with `used` false.
    """

    claim: Ints  # equal numbers mark one claim
    year: Ints  # of the loss
    day: Ints  # of the valuation, since 1970
    amount: Floats
    used: Flags


@dataclass(frozen=True, eq=False)
class LineHistory:
    """The claims used, one element each, in whole units of the study's currency.

    A column that the study does not have is None. `amount` is empty for a line without claims.
    """

    name: str
    amount: Floats
    year: Ints | None = None
    day: Ints | None = None  # days since 1970, where the file has full dates
    event: Ints | None = None  # equal numbers mark one event; a claim with no event has its own
    deductible: Floats | None = None  # 0 where there is none
    limit: Floats | None = None  # inf where there is none
    censored: Flags | None = None  # flagged, or at its limit
    sum_insured: Floats | None = None
    # Only where the claims are read with their names, as for a statement of recoveries.
    number: Ints | None = None  # its place in the listing, as in `Valuations.claim`
    reference: NDArray[np.object_] | None = None  # its id, or else its row
    event_name: NDArray[np.object_] | None = None  # None for a claim that belongs to no event
    threshold: float = 0.0
    observed: dict[int, float] = field(default_factory=dict)  # calendar year to the share seen
    years: float | None = None  # how long was observed, with or without dates
    risks: RiskProfile | None = None
    valuations: Valuations | None = None  # where claims and valuations are both dated
    valuation_days: tuple[int, ...] = ()  # all of the listing, also those without this line
    tables: ModelTables = NO_TABLES
    last_year: int | None = None  # that any line of the study observed
    developed_from: int | None = None  # the year that the first stated development factor is for
