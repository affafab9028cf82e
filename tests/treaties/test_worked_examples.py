"""Each clause's docstring has an example worked by hand, which fails if the clause does nothing."""

import doctest
import inspect
import sys

import pytest

from cedant.treaties.clauses.clause import Clause
from cedant.treaties.prices.original_terms import OriginalTerms
from cedant.treaties.prices.price import Price
from cedant.treaties.registry import CLAUSES

# Every method of the base classes moves money, but for those that only describe or refuse.
WORDS_ONLY = {"wording", "check", "figures", "cautions"}
DOING_NOTHING = {
    name: method
    for name, method in (vars(Clause) | vars(Price)).items()
    if inspect.isfunction(method) and not name.startswith("_") and name not in WORDS_ONLY
} | {"initial_premium": lambda self, rating: 0.0}


def failures(clause):
    """What doctest says of the examples that fail."""
    names, said = dict(vars(sys.modules[clause.__module__])), []
    test = doctest.DocTestParser().get_doctest(clause.__doc__ or "", names, clause.__name__, "", 0)
    doctest.DocTestRunner(verbose=False).run(test, out=said.append)
    return "".join(said)


def fault(clause):
    """What is wrong with the clause's example, if anything."""
    examples = doctest.DocTestParser().get_examples(clause.__doc__ or "")
    if not any(example.want for example in examples):
        return "Its docstring has no example with an output."
    if said := failures(clause):
        return said
    hooks = [
        name
        for name in DOING_NOTHING
        if getattr(clause, name, None) not in (None, DOING_NOTHING[name])
    ]
    for name in hooks:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(clause, name, DOING_NOTHING[name])
            if not failures(clause):
                return f"Its example still passes when `{name}` does nothing."
    return None if hooks else "It overrides no method that moves money."


@pytest.mark.parametrize(
    "clause",
    [*(clause for clause in CLAUSES if clause.modelled), OriginalTerms],
    ids=lambda clause: next(iter(clause.model_fields), "original_terms"),
)
def test_a_clause_has_an_example_that_shows_it_at_work(clause):
    assert fault(clause) is None


class Halving(Clause):
    def on_each_loss(self, ceded):
        return 0.5 * ceded


HALVED = ">>> from cedant.cover import WHOLE\n>>> Halving().on_each_loss(WHOLE).at({})\n{}\n"


@pytest.mark.parametrize(
    ("docstring", "complaint"),
    [
        (None, "no example"),
        ("Half of each loss is ceded.", "no example"),
        (HALVED.format(10, 6.0), "Failed example"),
        (HALVED.format(0, 0.0), "still passes when `on_each_loss` does nothing"),
    ],
)
def test_a_missing_wrong_or_idle_example_is_found(monkeypatch, docstring, complaint):
    monkeypatch.setattr(Halving, "__doc__", docstring)
    assert complaint in fault(Halving)
