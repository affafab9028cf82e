"""Lines of every kind, each with a few models that differ as resamples do."""

from dataclasses import replace

from cedant.distributions import Beta, Gamma, Lognormal, Pareto
from cedant.distributions.frequencies import Binomial, NegativeBinomial, Poisson
from cedant.distributions.line_model import Attritional, Event
from cedant.engine.core import Engine
from tests.studies import engine_for, gamma, line, lognormal, poisson

CLAIMS = line(poisson(8), lognormal(4.0, 1.0))
RISKS = [
    {"count": 40, "sum_insured": 200, "frequency": 0.15},
    {"count": 6, "sum_insured": 1500, "frequency": 0.2},
]
SIZES = [Lognormal(3.85, 1.1), Gamma(0.9, 105.0), Pareto(4.5, 330.0)]

# Each line, and the values that its resamples give to parts of its model.
LINES = {
    "claims": (CLAIMS, {"frequency": [*map(Poisson, (7, 8.5, 9))], "severity": SIZES}),
    "counts": (
        CLAIMS,
        {"frequency": [Poisson(7), NegativeBinomial.from_moments(9, 14), Binomial(40, 0.2)]},
    ),
    "developed": (
        CLAIMS | {"cover": {"deductible": 20, "limit": 900}, "alae": 0.1},
        {"amount_factor": [0.9, 1.0, 1.15]},
    ),
    "attritional": (
        CLAIMS | {"attritional": {"mean": 500, "cv": 0.2}},
        {
            "attritional": [
                Attritional(m, cv, "lognormal") for m, cv in ((450, 0.2), (500, 0.3), (560, 0.15))
            ],
            "severity": SIZES,
        },
    ),
    "events": (
        line(poisson(3), gamma(1.2, 75), event={"claims": poisson(3), "severity_cv": 0.3}),
        {
            "event": [Event(Poisson(n), cv) for n, cv in ((2.6, 0.25), (3.0, 0.4), (3.3, 0.3))],
            "frequency": [*map(Poisson, (3.3, 2.7, 3))],
            "severity": SIZES,
        },
    ),
    "risks": (
        {"risks": RISKS, "severity": {"family": "beta", "a": 0.8, "b": 2}},
        {"severity": [Beta(0.7, 2.0), Beta(0.8, 1.7), Beta(1.0, 2.4)]},
    ),
}


def resampled_engine(kinds, on_each_line=(), **keys):
    """An engine on these kinds of line, with three resamples."""
    lines = {kind: LINES[kind][0] | {"treaties": list(on_each_line)} for kind in kinds}
    fitted = engine_for(lines=lines, **keys)
    resamples = [
        [
            replace(book.model, **{part: values[k] for part, values in LINES[book.name][1].items()})
            for book in fitted.books
        ]
        for k in range(3)
    ]
    return Engine(fitted.study, fitted.books, resamples)


def one_at_a_time(engine):
    """An engine for each resample, which takes it as the only model."""
    for models in engine.resampled.resamples:
        books = [book.under(model) for book, model in zip(engine.books, models, strict=True)]
        yield Engine(engine.study, books)
