"""The results of all combinations of the options of independent lines and groups, at once.

An *option* is one way to reinsure one place, such as a choice among its quotes. The Fourier
transform of a sum of independent losses is the product of their transforms. So each option is
transformed once, and the average over the resamples of all combinations is a matrix product.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from cedant.aggregation.lattice.discretization import Grid
from cedant.aggregation.lattice.window import Window, first_window
from cedant.aggregation.methods.approximations import APPROXIMATIONS
from cedant.aggregation.methods.transforms import Transform
from cedant.aggregation.rows.row_spectrum import RowSpectrum, RowTransform
from cedant.aggregation.rows.row_tabulation import FIRST_FREQUENCIES, more_frequencies, row_grid
from cedant.aggregation.rows.smooth_quantiles import cdf_around, crossings
from cedant.arrays import Complexes, Floats, Ints
from cedant.criteria.criterion import SOLVENCY_2, Risk
from cedant.engine.account import Account
from cedant.engine.core import Engine
from cedant.engine.retained import together
from cedant.engine.standard_formula.multiplied_out import CombinedRequirements
from cedant.programme.layout import ACCOUNT, Place, Programme
from cedant.treaties.types.quota_share import QuotaShare
from cedant.work.caching import cached_property, kept

_POINTS, _TILT = 512, 8.0  # the size and the tilt of the lattice that all options share
_ENTRIES_AT_ONCE = 1 << 21  # of the products that are held, which bounds the memory
_ENTRIES_IN_CACHE = 1 << 17  # of one step of the product, so that it fits the processor's cache
_RAREST_IF_ROUGH = 1e-3  # a rarer year needs more digits than single precision has
_FEW_OTHERS = 64  # combinations of the other places, up to which all are worked out together


def multiplying_places(engine: Engine) -> list[Place]:
    """The lines and groups whose options can be combined by multiplying their transforms.

    The list is empty unless there are several, all are exact, and they share no treaty or events.
    Under a predictive limit, the resamples must also fit into one batch.
    """
    study, account = engine.study, engine.quick
    places = account.inside[ACCOUNT]
    books_by_place = [account.gross(place).books.values() for place in places]
    catalogues = [
        name
        for place_books in books_by_place
        for name in {n for book in place_books for n in book.catalogues}
    ]
    tied = ACCOUNT in engine.layout.treaties or len(set(catalogues)) < len(catalogues)
    batches = engine.resampled if study.predictive else ()
    if any(
        batch.net(engine.layout, engine.plan.trial).loss.sampled for batch in islice(batches, 1)
    ):
        return []
    exact = engine.plan.is_exact and study.aggregate.method not in APPROXIMATIONS
    one_batch = not (study.predictive and engine.resampled.numbers[1:])
    return places if places[1:] and exact and one_batch and not tied else []


class _Stack(NamedTuple):
    """Several transforms: the scale of each, and its values by frequency and row."""

    scales: Floats
    values: Complexes

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


class Combinations:
    """The options of several places, from which the result of any combination follows.

    `options` holds, for each of the `places`, programmes that differ in that place alone. In the
    methods, `place` and `option` are numbers in those lists. `choices` has a row for each place and
    a column for each combination, and holds the numbers of the options that are chosen.
    """

    def __init__(
        self, engine: Engine, places: Sequence[Place], options: Sequence[Sequence[Programme]]
    ) -> None:
        self.engine, self.places, self.options = engine, places, options
        self.costs, self.initial_premiums, self.net_premiums, self.means = zip(
            *map(self._priced, range(len(places))), strict=True
        )
        # The place with most options is the second factor of the matrix product.
        self.largest = int(np.argmax([len(place_options) for place_options in options]))
        self.others = [place for place in range(len(places)) if place != self.largest]
        self._other_combinations = math.prod(len(options[place]) for place in self.others)
        self.few_others = self._other_combinations <= _FEW_OTHERS
        self.frequencies = FIRST_FREQUENCIES  # the most that any combination has needed

    def result(self, choices: Ints) -> "CombinedResults":
        """The results of these combinations. Each figure is worked out when it is asked for."""
        return CombinedResults(self, choices)

    @cached_property
    def requirements(self) -> CombinedRequirements:
        return CombinedRequirements(self.engine, self.places, self.options)

    @cached_property
    def grid(self) -> Grid:
        """The lattice of all options. In a large account it lies around the gross year's mean."""
        gross, level = self.engine.quick.gross(), 1.0 - self.engine.study.rarest
        if usual := self.engine.usual_window:
            return row_grid(usual, _POINTS, _TILT)
        window = first_window(gross.resolution.resolve(gross.loss), 1.0 - level)
        wider = Window(max(window.floor - window.width / 2.0, 0.0), window.top + window.width / 2.0)
        return row_grid(wider, _POINTS, _TILT)

    def with_their_like(self, choices: Ints) -> Ints:
        """These combinations, with others that cost little more to work out in the same product.

        Where the other places have few combinations, each chosen option of the largest place is
        paired with all of them.
        """
        if not self.few_others:
            return choices
        options = [np.arange(len(options)) for options in self.options]
        options[self.largest] = np.unique(choices[self.largest])
        return np.array([axis.ravel() for axis in np.meshgrid(*options, indexing="ij")])

    def losses(self, choices: Ints, risk: Risk) -> tuple[Floats, Floats]:
        """The VaR or TVaR of each combination's net loss, and a bound on its error.

        A VaR beyond the lattice is given as the lattice's end, which is as much as is known.
        """
        sizes = [len(self.options[place]) for place in self.others]
        lefts, left_of = np.unique(
            np.ravel_multi_index(tuple(choices[self.others]), sizes), return_inverse=True
        )
        losses, errors = np.empty((2, choices.shape[1]))
        rows = self.engine.quick.assumptions.shocks.size * self._account(risk).resolution.models
        rights = len(np.unique(choices[self.largest]))
        widest = rows if self.few_others else max(rights, rows)
        span = max(_ENTRIES_AT_ONCE // (_POINTS // 4 * widest), 1)
        for first in range(0, len(lefts), span):
            columns = np.flatnonzero((first <= left_of) & (left_of < first + span))
            chosen = np.unravel_index(lefts[first : first + span], sizes)
            count: int | None = self.frequencies
            while count is not None:
                spectrum, self.frequencies = RowSpectrum(self.grid.lattice, count), count
                transform = self._products(
                    chosen, left_of[columns] - first, choices[self.largest, columns], risk, spectrum
                )
                count = more_frequencies(transform, self.grid, 2.5)
            losses[columns] = self._measured(transform, choices[:, columns], risk)
            # The fewer frequencies a cdf has, the less it bends within a step. Where all are
            # needed, the lattice smears atoms over a step or two.
            steps = min(spectrum.count / 300.0, 0.25) if spectrum.count <= _POINTS // 2 else 2.0
            errors[columns] = steps * spectrum.lattice.step
        return losses, errors

    def _priced(self, place: int) -> Floats:
        """Four rows, by option: expected cost, initial premiums, net premium and mean net loss."""
        account, layout, where = self.engine.quick, self.engine.layout, self.places[place]
        options, figures = self.options[place], np.empty((len(self.options[place]), 3))

        def priced(number: int) -> tuple[float, float, float]:
            net = account.net(layout, options[number], where)
            return net.cost, net.premiums.initial, net.premium

        for shares in self._by_last_share(place):
            numbers, ceded = list(shares), np.array(list(shares.values()))
            # A plain quota share changes each figure in proportion, which its middle confirms.
            first, middle, last = (numbers[k] for k in (0, len(numbers) // 2, -1))
            if len(numbers) > 3 and ceded[0] != ceded[-1]:
                start, end = np.array(priced(first)), np.array(priced(last))
                figures[numbers] = start + np.outer(ceded - ceded[0], end - start) / (
                    ceded[-1] - ceded[0]
                )
                if np.abs(figures[middle] - priced(middle)).max() <= 1e-12 * np.abs(start).max():
                    continue
            figures[numbers] = [*map(priced, numbers)]
        costs, _, premiums = figures.T
        return np.array([*figures.T, premiums - account.gross(where).expected_result + costs])

    def _by_last_share(self, place: int) -> Iterable[dict[int, float]]:
        """The place's options in groups that differ only in a plain quota share that comes last.

        A group holds the share that each of its options cedes, by the option's number.
        """
        slots = self.engine.layout.treaties.get(self.places[place])
        groups: dict[Hashable, dict[int, float]] = {}
        for number, option in enumerate(self.options[place]):
            last = option[slots[-1][0]] if slots else None
            if slots and isinstance(last, QuotaShare) and not last.has_yearly_terms:
                groups.setdefault((option[: slots[-1][0]], last.quote), {})[number] = last.share
            else:
                groups[number] = {number: 0.0}
        return groups.values()

    def _signed(self, place: int, option: int) -> Programme:
        """The option at its premiums, without the treaties of other places."""
        quick, layout = self.engine.quick, self.engine.layout
        lines, pairs = (
            quick.members[self.places[place]],
            zip(layout.slots, self.options[place][option], strict=True),
        )
        within = (
            treaty if quick.members[slot.place][0] in lines else None for slot, treaty in pairs
        )
        return quick.at_its_prices(layout, tuple(within))

    def _account(self, risk: Risk) -> Account:
        return (
            next(iter(self.engine.resampled))
            if self.engine.is_predictive(risk)
            else self.engine.quick
        )

    def _products(
        self, lefts: Sequence[Ints], left: Ints, right: Ints, risk: Risk, spectrum: RowSpectrum
    ) -> RowTransform:
        """The transform of each combination, averaged over the resamples and the shocks.

        `lefts` lists combinations of the other places. Each combination that is wanted pairs the
        one that `left` numbers with the option of the largest place in `right`.
        """
        account, (rights, right) = self._account(risk), np.unique(right, return_inverse=True)
        weights = self.engine.quick.assumptions.shocks.chances / account.resolution.models
        shape = (*weights.shape[:2], account.resolution.models, spectrum.count + 1)
        rows = math.prod(shape[:-1])

        whole = self.few_others and len(lefts[0]) == self._other_combinations
        # An option that meets all the others now, for the only limit, is not needed again.
        at_once = whole and rows > 1 and not self.engine.study.risks[1:]

        def stacked(place: int, options: Ints) -> _Stack:
            scales, values = (
                np.empty(len(options)),
                np.empty((len(options), shape[-1], rows), complex),
            )
            for number, option in enumerate(options.tolist()):
                scales[number], values[number] = self._transform(
                    place, option, account, spectrum, shape, at_once
                )
            return _Stack(scales, values)

        def multiplied() -> _Stack:
            scales = np.zeros(len(lefts[0]))
            product = np.broadcast_to(weights, (*shape[:-1], 1)).reshape(rows).astype(complex)
            for place, options in zip(self.others, lefts, strict=True):
                distinct, index = np.unique(options, return_inverse=True)
                stack = stacked(place, distinct)
                factors = stack.values[index]
                scales, product = (
                    scales + stack.scales[index],
                    np.multiply(factors, product, factors),
                )
            return _Stack(scales, product)

        key = account is self.engine.quick, spectrum.count
        left_scales, product = kept(self, key, multiplied) if whole else multiplied()
        pairs, pair_scales = np.empty((len(left), shape[-1]), complex), left_scales[left]
        span = max(_ENTRIES_IN_CACHE // math.prod(shape), 8)
        for first in range(0, len(rights), span):
            scales, values = stacked(self.largest, rights[first : first + span])
            columns = np.flatnonzero((first <= right) & (right < first + span))
            needed, index = np.unique(left[columns], return_inverse=True)
            factors = product if len(needed) == len(product) else product[needed]
            averages = factors.transpose(1, 0, 2) @ values.transpose(1, 2, 0)
            pairs[columns] = averages[:, index, right[columns] - first].T
            pair_scales[columns] += scales[right[columns] - first]
        scale = float(pair_scales.max())
        return RowTransform(scale, pairs * np.exp(pair_scales - scale)[:, None])

    def _is_rough(self, spectrum: RowSpectrum) -> bool:
        """Whether single precision moves a cdf less than the frequencies that are left out may."""
        few = spectrum.count <= 2 * FIRST_FREQUENCIES
        return few and self.grid.start <= 0 and self.engine.study.rarest >= _RAREST_IF_ROUGH

    def _transform(
        self,
        place: int,
        option: int,
        account: Account,
        spectrum: RowSpectrum,
        shape: Sequence[int],
        passing: bool,
    ) -> RowTransform:
        """One option's transform, by frequency and then by row, as the products need it."""

        def computed() -> RowTransform:
            quick, layout = self.engine.quick, self.engine.layout
            programme, where = self.options[place][option], self.places[place]
            signed = programme if account is quick else self._signed(place, option)
            parts = account.net(layout, signed, where).parts
            loss = together(parts, [part.loss for part in parts])(quick.assumptions.shocks)
            resolved = account.resolution._replace(smoothed=True).resolve(loss)
            transform = (
                spectrum.rough_value(resolved)
                if passing and self._is_rough(spectrum)
                else spectrum.value(resolved, passing)
            )
            if self.grid.start > 0:
                transform = transform.times(spectrum.shift(int(self._shifts[place][option])))
            values = np.broadcast_to(transform.values, shape).reshape(-1, shape[-1])
            return RowTransform(transform.scale, values.T)

        if passing:
            return computed()
        key = place, option, account is self.engine.quick
        scale, values = kept(
            self, key, computed, lambda cached: len(cached.values) > spectrum.count
        )
        return RowTransform(scale, values[: spectrum.count + 1])

    @cached_property
    def _shifts(self) -> list[Ints]:
        """In a large account, by how many steps each option's loss is raised to the gross mean."""
        gross = (self.engine.quick.gross(place) for place in self.places)
        gaps = (
            portfolio.premium - portfolio.expected_result - means
            for portfolio, means in zip(gross, self.means, strict=True)
        )
        step = self.grid.lattice.step
        return [np.round(gap / step).astype(np.int64) * (self.grid.start > 0) for gap in gaps]

    def _measured(self, transform: RowTransform, choices: Ints, risk: Risk) -> Floats:
        """The VaR or TVaR of each combination, from its transform."""
        grid, step, losses = self.grid, self.grid.lattice.step, []
        for values in np.array_split(transform.values[:, 1:], len(transform.values) // 256 + 1):
            lowest = risk.level if risk.measure == "var" else -math.inf  # a TVaR needs all below
            part, levels = cdf_around(Transform(transform.scale, values), grid, lowest, risk.level)
            (node, short), rows = crossings(levels, risk.level), np.arange(len(values))
            var = step * (part.start + node + 0.5 - short)
            if risk.measure == "tvar":  # TVaR but for the term E[S] / (1 - level), added below
                below = levels.cumsum(axis=1)[rows, node - 1] + (0.5 - short) * risk.level
                var = var - (var - step * below) / (1.0 - risk.level)
            losses.append(var)
        shift = step * sum(
            steps[chosen] for steps, chosen in zip(self._shifts, choices, strict=True)
        )
        if risk.measure == "var":
            return np.asarray(np.maximum(np.concatenate(losses) - shift, 0.0))
        mean = sum(self._means(place, chosen, risk) for place, chosen in enumerate(choices)) + shift
        return np.asarray(np.concatenate(losses) + mean / (1.0 - risk.level) - shift)

    def _means(self, place: int, options: Ints, risk: Risk) -> Floats:
        if not self.engine.is_predictive(risk):
            return np.asarray(self.means[place][options])
        account, (distinct, index) = self._account(risk), np.unique(options, return_inverse=True)
        means: dict[tuple[int, int], float] = vars(self).setdefault("_predictive_means", {})
        for option in distinct.tolist():
            if (place, option) not in means:
                layout = self.engine.layout
                net = account.net(layout, self._signed(place, option), self.places[place])
                means[place, option] = account.resolution.cumulant(net.loss, 1)
        return np.array([means[place, option] for option in distinct.tolist()])[index]


@dataclass(eq=False)
class CombinedResults:
    """As an `Estimate`, with a value for each combination.

    Each capital is at the low end of its error, so that no combination that could meet a limit is
    passed over.
    """

    combinations: Combinations
    choices: Ints

    @property
    def expected_result(self) -> Floats:
        return self.combinations.engine.gross_result - self._added(self.combinations.costs)

    @property
    def reinsurance_premium(self) -> Floats:
        return self._added(self.combinations.initial_premiums)

    def capital(self, risk: Risk) -> Floats:
        combinations = self.combinations
        if risk == SOLVENCY_2:
            return combinations.requirements(self.choices)
        shape = [len(options) for options in combinations.options]
        cached = vars(combinations).setdefault("_losses", {})
        losses = (
            cached[risk] if risk in cached else cached.setdefault(risk, np.full(shape, math.nan))
        )
        if len(new := np.flatnonzero(np.isnan(losses[tuple(self.choices)]))):
            wanted = combinations.with_their_like(self.choices[:, new])
            loss, error = combinations.losses(wanted, risk)
            losses[tuple(wanted)] = loss - error * (1.0 if risk.measure == "var" else 2.0)
        return np.asarray(losses[tuple(self.choices)] - self._added(combinations.net_premiums))

    def _added(self, figures: Sequence[Floats]) -> Floats:
        return np.asarray(
            sum(by_option[chosen] for by_option, chosen in zip(figures, self.choices, strict=True))
        )
