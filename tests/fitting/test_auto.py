"""Goodness of fit, the tail check, and the choice that rests on them."""

import numpy as np
import pytest
from scipy import stats

from cedant.distributions import (
    Exponential,
    Gamma,
    Lognormal,
    Mixture,
    Pareto,
    SinglePareto,
    Splice,
)
from cedant.errors import StudyError
from cedant.fitting.selection.dense_claims import at_each_claim
from cedant.fitting.selection.goodness import FitTest, goodness
from cedant.fitting.selection.structure_search import Search
from cedant.fitting.selection.tail_tests import tail_fault
from cedant.fitting.severity.estimate import estimate
from cedant.fitting.severity.sample import Sample
from cedant.fitting.severity.structures import Sizes, Structure
from cedant.study.laws import SeveritySpec
from tests.truths.known_books import BOOKS

pytestmark = pytest.mark.filterwarnings("error")

UNIT_EXPONENTIAL = {"severity": {"family": "exponential", "scale": 1}}


def warned(fitted, words):
    return any(words in warning for warning in fitted.warnings)


def test_anderson_darling_is_finite_far_in_the_tail(fit):
    near, far = (
        fit([1, 2, last], UNIT_EXPONENTIAL).summary.to_dict()["candidates"]["exponential"]
        for last in (40, 4000)
    )
    assert near["anderson_darling"] == pytest.approx(14.298, abs=5e-4)
    assert far["anderson_darling"] == pytest.approx(14.298 + 3960 / 3, abs=5e-4)


def test_a_stated_law_gets_the_textbook_p_value(fit, generator):
    amounts = generator.exponential(1.1, 150)
    row = fit(amounts, UNIT_EXPONENTIAL).summary.to_dict()["candidates"]["exponential"]
    test = stats.kstest(amounts, "expon")
    assert (row["status"], row["ks"]) == ("stated", pytest.approx(test.statistic))
    assert row["ks_p"] == pytest.approx(test.pvalue, abs=0.06)


@pytest.mark.parametrize(("law", "count"), [(Lognormal(0.0, 1.5), 30), (Pareto(1.6, 1.0), 500)])
def test_p_values_are_uniform_when_the_family_is_true(generator, law, count):
    spec, chances = SeveritySpec(family=law.family), []
    for _ in range(200):
        test = goodness(estimate(Structure(spec, Sizes(Sample.of(law.sample(generator, count))))))
        chances.append((test.ks_p, test.anderson_darling_p, test.chi_square_p))
    # The textbook p-values would have a median near 0.85, and reject almost never.
    assert np.median(chances, axis=0) == pytest.approx(0.5, abs=0.12)
    assert (np.array(chances) <= 0.1).mean(axis=0) == pytest.approx(0.1, abs=0.06)


def test_the_tail_check_passes_the_truth_and_fails_either_kind_of_miss(generator):
    truth = SinglePareto(1.5, 1.0)
    samples = [Sample.of(truth.sample(generator, 2000)) for _ in range(40)]
    assert sum(tail_fault(truth, sample) is not None for sample in samples) <= 6
    for shape in (1.1, 2.0):
        assert all(tail_fault(SinglePareto(shape, 1.0), sample) for sample in samples)


def test_the_tail_check_allows_for_deductibles_and_limits(generator):
    truth = Pareto(1.5, 1000.0)
    losses, deductibles = truth.sample(generator, 9000), generator.choice([0.0, 9e3], 9000)
    limits, seen = generator.choice([2e4, np.inf], 9000), losses > deductibles
    sample = Sample.of(np.minimum(losses, limits)[seen], deductibles[seen], (losses > limits)[seen])
    assert tail_fault(truth, sample) is None
    assert tail_fault(truth, Sample.of(sample.amount)) is not None


@pytest.fixture(scope="module")
def automatic(fit, thesis):
    return fit(thesis)


def test_the_thesis_claims_get_their_pareto_with_a_reason(automatic):
    block = automatic.summary.to_dict()["severity"]
    assert block["family"] == "pareto"
    assert "AIC" in block["reason"] and "gamma" in block["reason"]
    assert automatic.summary.to_dict()["candidates"]["gamma"]["tail_contradiction"]
    assert automatic.summary.to_dict()["candidates"]["empirical_splice"]["aic"] is None
    assert next(iter(automatic.runners_up)) == "burr"
    assert automatic.warnings == ()


def test_the_choice_does_not_depend_on_the_currency(fit, thesis, automatic):
    scaled = fit(thesis * 1e6).summary.to_dict()
    for name, row in automatic.summary.to_dict()["candidates"].items():
        assert scaled["candidates"][name]["mean"] == pytest.approx(1e6 * row["mean"], rel=1e-4)
    assert scaled["severity"]["candidate"] == "pareto"


@pytest.mark.parametrize("law", [Lognormal(7.0, 1.3), Gamma(3.0, 10.0), Exponential(50.0)])
def test_auto_recovers_high_quantiles(fit, generator, law):
    severity = fit(law.sample(generator, 3000)).model.severity
    assert severity.var(0.995) == pytest.approx(law.var(0.995), rel=0.12)


def test_flat_rate_settlements_do_not_hide_a_heavy_tail(fit, generator):
    parts = np.full(4000, 1200.0), generator.lognormal(6.5, 0.9, 5500)
    amounts = np.concatenate([*parts, SinglePareto(1.6, 3000.0).sample(generator, 500)])
    fitted = fit(amounts)
    assert fitted.summary.to_dict()["severity"]["candidate"] == "empirical_splice"
    assert fitted.summary.to_dict()["severity"]["log_likelihood"] is None
    assert fitted.model.severity.var(0.999) == pytest.approx(3000 * 50 ** (1 / 1.6), rel=0.3)
    assert warned(fitted, "reject every candidate")


def test_bic_asks_more_of_an_extra_parameter(fit, generator):
    amounts = Gamma(1.09, 1.0).inverse_survival((np.arange(1000) + 0.5) / 1000)
    chosen = {
        criterion: fit(
            amounts, {"severity": {"candidates": ["exponential", "gamma"], "criterion": criterion}}
        ).summary.to_dict()["severity"]["family"]
        for criterion in ("aic", "bic")
    }
    assert chosen == {"aic": "gamma", "bic": "exponential"}


def test_a_named_family_is_kept_but_its_faults_are_told(fit, thesis):
    assert warned(fit(thesis, {"severity": "gamma"}), "contradicts the claims")
    assert warned(fit(thesis, {"severity": "normal"}), "negative")
    assert warned(fit(thesis, {"severity": "empirical"}), "no claim above")
    assert warned(fit(thesis**2, {"severity": "pareto"}), "infinite mean")
    assert warned(fit(thesis[:20]), "few claims (20)")


@pytest.mark.parametrize("amounts", [[], [500]])
def test_too_few_claims_are_refused(fit, amounts):
    with pytest.raises(StudyError, match="claim") as refusal:
        fit(amounts)
    assert refusal.value.key == ("lines", "a", "severity")


def test_among_listed_candidates_the_criterion_decides_when_every_tail_fails(fit, generator):
    amounts = np.append(generator.gamma(3.0, 10.0, 900), generator.uniform(900.0, 1000.0, 100))
    families = {"lognormal": stats.lognorm, "pareto": stats.lomax, "weibull": stats.weibull_min}
    summary = fit(amounts, {"severity": {"candidates": list(families)}}).summary.to_dict()
    likelihoods = {
        name: law.logpdf(amounts, *law.fit(amounts, floc=0)).sum() for name, law in families.items()
    }
    assert all(row["tail_contradiction"] for row in summary["candidates"].values())
    assert summary["severity"]["family"] == max(likelihoods, key=likelihoods.get)
    assert "best AIC" in summary["severity"]["reason"]


def test_a_listed_candidate_needs_no_margin(fit):
    amounts = stats.lomax.ppf((np.arange(60) + 0.5) / 60, 0.8)
    summary = fit(amounts, {"severity": {"candidates": ["lognormal", "pareto"]}}).summary.to_dict()
    rows = summary["candidates"]
    assert 0.0 < rows["lognormal"]["aic"] - rows["pareto"]["aic"] < 8.0
    assert not rows["lognormal"]["tail_contradiction"]
    assert (summary["severity"]["family"], summary["severity"]["mean"]) == ("pareto", "inf")


@pytest.mark.parametrize("seed", [1, 6, 8])
def test_two_humps_among_the_small_claims_do_not_choose_the_tail(fit, seed):
    """Of the plain families, a Burr with three times the mean fits these histories best."""
    book = BOOKS["three-kinds"]
    _, amounts = book.simulate(10, np.random.default_rng([99, seed]))
    assert fit(amounts).model.severity.mean == pytest.approx(amounts.mean(), rel=0.05)


def test_a_fit_passes_at_its_p_value_and_no_higher(generator):
    for shape in (1.0, 0.95, 0.9, 0.85, 0.8, 0.5):
        sizes = Sizes(Sample.of(generator.weibull(shape, 150)))
        test = FitTest(estimate(Structure(SeveritySpec(family="exponential"), sizes)))
        p = test.goodness().anderson_darling_p
        assert test.passes(p) and not test.passes(p + 1e-6)
        assert test.passes(0.01) == (p >= 0.01)


def test_rough_fits_lead_to_the_splice_that_finishing_all_would(generator, monkeypatch):
    amounts = generator.lognormal(6.0, 1.4, 3000)
    sample, spec = Sample.of(amounts[amounts >= 200.0], 200.0), SeveritySpec(family="splice")
    screened = Search(Sizes(sample, 200.0), True, True).fit(spec)
    monkeypatch.setattr(Search, "_best_hope", lambda search, splice: -np.inf)
    finished = Search(Sizes(sample, 200.0), True, True).fit(spec)
    assert screened.severity.describe() == finished.severity.describe()


@pytest.mark.parametrize("hump", [0.0, 0.1])
def test_testing_only_the_likeliest_points_gives_the_splice_that_testing_all_would(
    generator, monkeypatch, hump
):
    amounts = generator.lognormal(6.0, 1.4, 3000)
    in_hump = generator.random(3000) < hump  # which has the claims reject every tail below it
    amounts[in_hump] = generator.normal(1500.0, 60.0, in_hump.sum())
    sample, spec = Sample.of(amounts), SeveritySpec(family="splice")
    lazily = Search(Sizes(sample), True, True).fit(spec)

    def after_testing_all(search, spec, bodies, ranks):
        return search._likeliest(spec, bodies, [*search._sound_points(spec.tail, ranks, 0.01)])

    monkeypatch.setattr(Search, "_likeliest_sound", after_testing_all)
    monkeypatch.setattr(Search, "_best_hope", lambda search, splice: -np.inf)
    in_full = Search(Sizes(sample), True, True).fit(spec)
    assert lazily.severity.describe() == in_full.severity.describe()


def test_a_split_parts_tied_censored_and_late_claims():
    amounts, entries = np.array([2.0, 3, 3, 3, 5, 8, 8, 9]), np.array([0.0, 1, 1, 0, 4, 0, 3, 1])
    below, capped, above = Sample.of(amounts, entries, np.isin(np.arange(8), [3, 7])).split(3.0)

    def terms(sample):
        tally = sample.whole
        return tally.exact.tolist(), tally.marks.tolist(), tally.weights.tolist()

    assert terms(below) == ([2, 3], [3, 1], [1, 2, 1, -2, -2])
    # Two larger claims had entered before 3, and two could not have ended by then.
    assert terms(capped) == ([2, 3], [3, 1], [1, 2, 3, -3, -3])
    assert terms(above) == ([5, 8], [9, 3, 4], [1, 2, 1, -3, -1, 0])


@pytest.mark.parametrize("decimals", [0, 1, 8])
@pytest.mark.parametrize(
    "law",
    [
        Gamma(0.6, 900.0),
        Splice(Lognormal(6.0, 1.2), Pareto(1.5, 700.0), 800.0, 0.2),
        Mixture([Lognormal(6.0, 1.2), Lognormal(7.0, 0.01)], [0.999, 0.001]),
    ],
)
def test_interpolation_between_many_claims_keeps_ten_digits(generator, law, decimals):
    amounts, calls = np.sort(generator.lognormal(6.0, 1.2, 60_001)).round(decimals) + 1.0, []

    def log_survival(amounts):
        calls.append(amounts.size)
        return np.log(law.survival(amounts))

    found = at_each_claim(log_survival, amounts)
    assert not np.diff(found)[np.diff(amounts) == 0.0].any()
    assert decimals < 8 or sum(calls) < amounts.size / 2
    np.testing.assert_allclose(found, log_survival(amounts), rtol=1e-10)
