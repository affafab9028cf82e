"""The market's notation means what the plain terms do, wherever a treaty can be written."""

import jsonschema
import numpy as np
import pytest
import yaml

import cedant
from cedant.programme.layout import Layout
from cedant.study import resolved
from cedant.study.editors import json_schema
from cedant.study.reading.load import plain_data
from cedant.study.usual_rates import on_unusual_rates
from cedant.treaties.types.excess_of_loss import ExcessOfLoss

XL, SHARE = "type: excess_of_loss, loading: 0", "type: quota_share"
ALIKE = [
    (f"{XL}, layer: 10m xs 5m", f"{XL}, retention: 5m, limit: 10m"),
    (f"{XL}, layer: EUR 2.5m excess of EUR 500k", f"{XL}, retention: 500k, limit: 2.5m"),
    (f"{XL}, layer: Unlimited XS 5m", f"{XL}, retention: 5m"),
    (f"{XL}, retention: 5m, limit: unlimited", f"{XL}, retention: 5m"),
    (f"{XL}, layer: 1m xs optimize", f"{XL}, retention: optimize, limit: 1m"),
    (
        f"{XL}, limit: 7, layers: [4 xs 1, {{layer: unlimited xs 12}}, {{retention: 5}}]",
        f"{XL}, layers: [{{retention: 1, limit: 4}}, {{retention: 12}}, {{retention: 5, top: 12}}]",
    ),
    (
        f"{XL}, layer: 4 xs 1, quotes: [{{retention: 2}}, {{layer: 9 xs 3}}]",
        f"{XL}, quotes: [{{retention: 2, limit: 4}}, {{retention: 3, limit: 9}}]",
    ),
    (
        f"{XL}, quotes: [{{layers: [4 xs 1, 5 xs 5]}}]",
        f"{XL}, quotes: [{{layers: [{{retention: 1, limit: 4}}, {{retention: 5, limit: 5}}]}}]",
    ),
    (
        "type: stop_loss, loading: 0, quotes: [{layer: 20% xs 85%}]",
        "type: stop_loss, loading: 0, quotes: [{retention: 85%, limit: 20%}]",
    ),
    (
        "type: catastrophe, retention: 3, market: [{layer: 4 xs 1, premium: 1}]",
        "type: catastrophe, retention: 3, market: [{retention: 1, limit: 4, premium: 1}]",
    ),
    *(
        (f"{XL}, layer: 4 xs 1, reinstatements: {short}", f"{XL}, retention: 1, limit: 4{plain}")
        for short, plain in {
            "2@100%": ", reinstatements: [1, 1]",
            "1 free": ", reinstatements: [0]",
            "[1 free, 2 at 50%, 125%]": ", reinstatements: [0, 0.5, 0.5, 1.25]",
            "unlimited": "",
        }.items()
    ),
    (
        f"{XL}, reinstatements: 1@600%, "
        "layers: [4 xs 1, {layer: 5 xs 5, reinstatements: unlimited}]",
        f"{XL}, layers: [{{layer: 4 xs 1, reinstatements: [600%]}}, 5 xs 5]",
    ),
    (f"{SHARE}, ceded: 70%", f"{SHARE}, retained: 30%"),
    (f"{SHARE}, retained: 0.5, quotes: [{{ceded: 0.1}}]", f"{SHARE}, quotes: [{{retained: 0.9}}]"),
    (
        f"{SHARE}, ceded: {{optimize: {{min: 10%, max: 55%, step: 20%}}}}",
        f"{SHARE}, retained: {{optimize: {{min: 50%, max: 90%, step: 20%}}}}",
    ),
]


def typed(treaty):
    return {"treaties": [yaml.safe_load(f"{{{treaty}}}")]}


def meaning(source, alternative=None, **overrides):
    slots = Layout.of(cedant.load_study(source, overrides=overrides), [], alternative).slots
    return [(slot.offers, slot.free) for slot in slots]


@pytest.fixture(scope="module")
def editor():
    return jsonschema.Draft7Validator(json_schema())


@pytest.mark.parametrize(("short", "plain"), ALIKE)
def test_the_notation_means_the_plain_terms(short, plain, editor):
    wanted = meaning(typed(plain))
    assert meaning(typed(short)) == wanted
    assert meaning({"alternatives": {"old": typed(short)}}, "old") == wanted
    assert meaning(resolved(cedant.load_study(typed(short)))) == wanted  # as a run stores it
    editor.validate(typed(short))


@pytest.mark.parametrize(
    ("treaty", "key", "value", "plain"),
    [
        (f"{XL}, layer: 4 xs 1", "retention", 2, f"{XL}, layer: 4 xs 2"),
        (f"{XL}, layer: 4 xs 1", "top", 9, f"{XL}, retention: 1, top: 9"),
        (f"{XL}, retention: 1, top: 9", "layer", "4 xs 2", f"{XL}, layer: 4 xs 2"),
        (
            f"{XL}, layers: [4 xs 1]",
            "layers.0.limit",
            "unlimited",
            f"{XL}, layers: [{{retention: 1}}]",
        ),
        (f"{SHARE}, retained: 0.5", "ceded", "20%", f"{SHARE}, retained: 0.8"),
        (f"{SHARE}, ceded: 0.5", "retained", "20%", f"{SHARE}, retained: 0.2"),
    ],
)
def test_an_override_may_be_in_the_other_notation(treaty, key, value, plain):
    assert meaning(typed(treaty), **{f"treaties.0.{key}": value}) == meaning(typed(plain))


def test_every_layer_that_is_printed_can_be_read():
    random = np.random.default_rng(0)
    for retention, limit in np.round(10 ** random.uniform(4, 10, (50, 2)), -3).tolist():
        for layer in ExcessOfLoss(retention, limit), ExcessOfLoss(retention):
            [((read,), _)] = meaning(typed(f"{XL}, layer: '{layer.headline()}'"))
            assert (read.retention, read.limit) == (layer.retention, layer.limit)


@pytest.mark.parametrize(
    ("treaty", "words"),
    [
        (f"{XL}, layer: 10m over 5m", r"0\.layer: .*cannot be read. Write its limit, xs"),
        (f"{XL}, layers: [4 xs 1, ten xs 5]", r"layers\.1: .*'ten' is not a number"),
        (f"{XL}, quotes: [{{layer: 5m xs unlimited}}]", r"quotes\.0\.layer: .*cannot be read"),
        (f"{XL}, layer: 10 xs 5m", "10 has no unit"),
        (f"{XL}, layer: 0 xs 5", "a limit above 0"),
        (f"{XL}, layer: 4 xs 1, retention: 2", "in place of `retention`, and both are given"),
        (f"{XL}, layer: 4 xs 1, reinstatements: 2", "does not give a number and a price"),
        (f"{XL}, layer: 4 xs 1, reinstatements: 2@100", "A rate of 100 is 10,000%. Write 100%"),
        (f"{XL}, layer: 4 xs 1, reinstatements: [1 free, unlimited]", "cannot be read"),
        (f"{XL}, layer: unlimited xs 1, reinstatements: 1 free", "nothing to reinstate"),
        (f"{XL}, retention: 1, loss_corridor: {{from: 50%, to: 700}}", "mixes an amount"),
        (f"{XL}, retention: 1, profit_commission: {{share: 0.2}}", "`premium`, `rate` or"),
        (f"{XL}, retention: 1, conditions: [Deposit: 80%]", "colon in quotes"),
        (f"{SHARE}, ceded: 40", r"0\.ceded: .*out of range"),
        (f"{SHARE}, ceded: 40%, retained: 60%", "both are given"),
        (f"{SHARE}, ceded: 40%, franchise: 5", "belongs on a treaty of type excess_of_loss"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_place(treaty, words):
    with pytest.raises(cedant.StudyError, match=words):
        cedant.load_study(typed(treaty))


@pytest.mark.parametrize("form", ["layer: 4 xs 1, {}", "layers: [{{layer: 4 xs 1, {}}}]"])
@pytest.mark.parametrize(("rate", "warned"), [("1@2", True), ("[3]", True), ("1@200%", False)])
def test_only_a_bare_high_rate_draws_a_warning(form, rate, warned):
    study = cedant.load_study(typed(f"{XL}, {form.format(f'reinstatements: {rate}')}"))
    assert any(on_unusual_rates(plain_data(study))) == warned


@pytest.mark.parametrize(
    ("treaty", "key", "meant"),
    [
        (SHARE, "provisional_commission", None),
        (SHARE, "retention", None),
        (SHARE, "loss_ratio", None),
        (XL, "maximum_premium", None),
        (XL, "deposit_premium", None),
        (XL, "event_deductible", None),
        (XL, "reinstatement_premium", None),
        (SHARE, "profit_comission", "profit_commission"),
        (XL, "retnetion", "retention"),
        (XL, "rateOnLine", "rate_on_line"),
        (XL, "agg_limit", "aggregate_limit"),
        (XL, "AAD", "aggregate_deductible"),
    ],
)
def test_a_suggestion_has_the_meaning_of_the_key_that_was_typed(treaty, key, meant):
    with pytest.raises(cedant.StudyError) as refusal:
        cedant.load_study(typed(f"{treaty}, {key}: 1"))
    cure = refusal.value.cure
    assert cure == f"Did you mean `{meant}`?" if meant else "Did you mean" not in cure
