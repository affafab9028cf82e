"""The parts of the result on estimation error, other severity models and stresses."""

from typing import Literal

from cedant.results.frozen import EMPTY, Map, Real, Record, section


class Interval(Record):
    """A percentile interval over the resamples."""

    low: Real
    median: Real
    high: Real


class YearIntervals(Record):
    """The intervals of a year's mean loss, and of its VaR at each level."""

    mean: Interval
    var: Map[float, Interval]


class PlaceIntervals(Record):
    """The intervals of the figures of a line, a group or the whole account."""

    gross: YearIntervals
    net: YearIntervals
    parameters: Map[str, Interval] = section(EMPTY)  # of a line, where they are estimated
    expected_result: Interval | None = section()  # of the whole account


class TreatyIntervals(Record):
    """The intervals of a treaty's figures and of its open terms.

    The expected recovery and the premium are those of the recommended terms under each resample.
    The terms are those that each resample would choose, and `not_bought_share` is the share of the
    resamples with a best programme that would not buy the treaty.
    """

    expected_recovery: Interval | None = section()
    premium: Interval | None = section()
    retention: Interval | None = section()
    retained: Interval | None = section()
    limit: Interval | None = section()
    top: Interval | None = section()
    placed: Interval | None = section()
    not_bought_share: float | None = section()


class PredictiveChance(Record):
    """A limit's chance averaged over the resamples, with that average's standard error."""

    predictive: float | None
    predictive_error: float | None = None
    achieved_interval: Interval | None = section()
    # For a limit on TVaR: the capital needed with estimation error counted.
    predictive_capital: float | None = section()


class ResampleCounts(Record):
    """How many resamples the intervals rest on."""

    resamples: int
    used: int
    failed: int
    failed_fits: Map[str, int]  # by line
    confidence: float
    seed: int
    reoptimised: int  # the resamples for which the best terms were searched again
    unsolved: int  # those of them whose search was refused
    infeasible_share: float | None  # the share of them in which no programme meets the limits


class FigureInterval(Record):
    """A row of the table `intervals`.

    `estimate` is the figure under the fitted models. It is computed as the resamples' figures are,
    on a coarser lattice, so it may differ a little from the result's main figure.
    """

    place: str
    figure: str
    estimate: Real
    low: Real
    median: Real
    high: Real


class Resample(Record):
    """A row of the table `resamples`.

    `feasible` says whether some programme meets the limits under this resample. It is None if no
    search was made, or if the search was refused.
    """

    resample: int
    feasible: bool | None
    best: Map[str, float | None] = EMPTY  # each open term, by its label
    achieved: Map[int, float | None] = EMPTY  # by the number of the limit


class WeightedModelFigures(Record):
    """A line under one of the severities that carry weight, with the treaties as signed.

    The VaRs are the line's, at 99.5%. A model that gives no figures says why in `refused`.
    """

    line: str
    model: str  # its name among the line's `candidates`
    weight: float
    gross_mean: float | None = None
    gross_var: float | None = None
    net_var: float | None = None
    expected_recovery: Map[str, Real] = EMPTY  # of each cover over the line, by its label
    refused: str | None = None


class HeldProgramme(Record):
    """The recommendation under a stress or another model, with its terms and premiums kept.

    `achieved` and `capital_needed` have one entry for each limit of the appetite. A capital by VaR
    is a best estimate, even where the chance counts estimation error.
    """

    achieved: tuple[Real, ...]
    holds: bool
    capital_needed: tuple[Real, ...]
    expected_result: Real
    capital: float | None = None  # by the objective's measure, if it has one
    solvency_ratio: float | None = section()  # None after a reinsurer's failure


class BestInstead(Record):
    """The programme that would have been recommended in a stress or under another model."""

    status: str
    search: Literal["full", "nearby"]  # a search nearby starts from the recommendation
    expected_result: float | None
    programme: str
    terms: Map[str, float | None]  # by label; None where it is not bought
    solvency_ratio: float | None = section()


class Sensitivity(Record):
    """The study under one stress, or with one line's next-best severity."""

    name: str
    kind: Literal["stress", "severity_model"]
    basis: Literal["fitted", "predictive"]
    held: HeldProgramme | None
    instead: BestInstead | None
    refused: str | None
    default: str | None = section()  # the reinsurer that fails
