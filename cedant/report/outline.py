"""The report's table of contents."""

from cedant.report.document import Section
from cedant.report.sections import adequacy, basis, choices, covers, doubt, lines, premium, year
from cedant.report.sources import Sources

_SECTIONS = (
    covers.programme,
    choices.alternatives,
    year.outlook,
    doubt.certainty,
    doubt.warnings,
    premium.premium_and_capital,
    adequacy.break_even,
    adequacy.accuracy,
    lines.lines,
    basis.data,
    basis.assumptions,
    basis.methods,
    basis.rules_of_thumb,
    basis.identity,
)


def outline(sources: Sources) -> list[Section]:
    """Sections with nothing to say are left out."""
    return [section for describe in _SECTIONS if (section := describe(sources))]
