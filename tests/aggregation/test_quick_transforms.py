"""The short cuts of a search, each against a plain way to the same number."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special, stats

from cedant.aggregation.expression import Amount, Choice, Compound, Sum, covered
from cedant.aggregation.lattice.discretization import Lattice
from cedant.aggregation.lattice.window import Window
from cedant.aggregation.methods import fourier
from cedant.aggregation.methods.fourier import inverted
from cedant.aggregation.methods.transforms import Transform
from cedant.aggregation.resolution import Resolution
from cedant.aggregation.rows.covered_table import covered_offset, frequencies_of
from cedant.aggregation.rows.row_spectrum import RowSpectrum
from cedant.aggregation.rows.row_tabulation import (
    GrowingRows,
    average_var,
    row_grid,
    tabulate_average,
)
from cedant.aggregation.rows.smooth_quantiles import cdf_around, cumulative_masses
from cedant.arrays import exponentials
from cedant.arrays.exponentials import (
    complex_exp,
    exp_by_squaring,
    exp_by_tangents,
    log_of_power,
    rough_power,
)
from cedant.cover import WHOLE, Cover
from cedant.distributions import severity_from
from cedant.distributions.frequencies import NegativeBinomial, Poisson
from cedant.distributions.rows.row_counts import CountRows
from cedant.distributions.rows.row_law import MappedRows, SlicedRows
from cedant.distributions.rows.row_severity import RowSeverity, rows_of
from cedant.distributions.rows.row_table import RowTable, knots_for, table_of
from cedant.distributions.severities.mapped import mapped
from cedant.distributions.severities.tabulated import Tabulated
from cedant.work.caching import is_kept

SIGMAS = np.linspace(1.2, 1.9, 16)
LATTICE = Lattice(1e5, 512, 8.0)
FREQUENCIES = frequencies_of(LATTICE, 32)
COVERS = {
    "whole": WHOLE,
    "capped share": 0.6 * Cover.layer(0.0, 1.3e6),
    "layer": Cover.layer(4e5, 9e6),
    "kept beside a layer": WHOLE - 0.9 * Cover.layer(2e6, 5e6),
    "franchise": Cover.franchise(3e5).then(Cover.layer(0.0, 2e7)),
    "with a fixed cost": Cover.linear(1.1, 5e4),
}


@pytest.fixture(scope="module")
def table():
    laws = [severity_from({"family": "lognormal", "mu": 10.0, "sigma": s}) for s in SIGMAS]
    return table_of(laws, knots_for(laws[8], laws))


def by_quadrature(cover, sigma, frequency, low=0.0, high=np.inf):
    """E[exp(-s·cover(X)) | low < X <= high] - 1 from the density. The lattice drops the rest."""
    law, rate = stats.lognorm(sigma, scale=np.exp(10.0)), FREQUENCIES.rates[frequency]
    end = min(high, cover.preimage(np.array([FREQUENCIES.reach]))[0], 1e11)
    edges = np.unique(np.clip([*np.geomspace(1.0, 1e11, 400), *cover.starts, low, end], low, end))
    total = sum(
        integrate.fixed_quad(lambda x: np.exp(-rate * cover(x)) * law.pdf(x), a, b, n=40)[0]
        for a, b in pairwise(edges)
    )
    return total / (law.cdf(high) - law.cdf(low)) - 1.0


@pytest.mark.parametrize("name", COVERS)
def test_a_covered_table_has_the_transform_of_its_density(table, name):
    offsets = covered_offset(table, COVERS[name], FREQUENCIES)
    for row, frequency in ((0, 0), (15, 0), (15, 7), (8, 31)):
        truth = by_quadrature(COVERS[name], SIGMAS[row], frequency)
        assert offsets[row, frequency] == pytest.approx(truth, rel=2e-5, abs=1e-9)


@pytest.mark.parametrize("retention", [2e5, 1.5e6, 6e6, 3e7])
@pytest.mark.parametrize("share", [0.05, 0.4, 1.0])
def test_shares_of_one_retention_each_have_the_transform_of_their_density(table, retention, share):
    cover = share * Cover.layer(0.0, retention)
    offsets = covered_offset(table, cover, FREQUENCIES)
    for frequency in (1, 31):
        truth = by_quadrature(cover, SIGMAS[15], frequency)
        assert offsets[15, frequency] == pytest.approx(truth, rel=2e-5)


@pytest.mark.parametrize("name", COVERS)
def test_covered_rows_have_the_limited_means_of_their_closed_forms(table, name):
    cover, amounts = COVERS[name], np.append(0.0, np.geomspace(1e3, 3e7, 40))
    law = severity_from({"family": "lognormal", "mu": 10.0, "sigma": SIGMAS[15]})
    rows, truth = MappedRows(table, cover), mapped(law, cover).limited_moment(amounts)
    assert rows.limited_mean(amounts)[15] == pytest.approx(truth, rel=1e-4, abs=1e-6)
    by_row = rows.limited_mean(np.tile(amounts, (len(SIGMAS), 1)))
    assert by_row == pytest.approx(rows.limited_mean(amounts), rel=1e-12)


@pytest.mark.parametrize("name", COVERS)
def test_many_rows_of_one_amount_are_transformed_as_a_few_are(table, name):
    def copies(count):
        columns = (np.tile(rows[:, ::4], (count, 1)) for rows in (table.above, table.limited))
        thinned = RowTable(table.knots[::4], *columns, table.moments)
        thinned.top = thinned.end
        return RowSpectrum(LATTICE, 257).of_one_amount(thinned, COVERS[name])

    assert np.abs(copies(40)[-len(SIGMAS) :] - copies(1)).max() < 1e-9


@pytest.mark.parametrize(("low", "high"), [(-1.0, 3e6), (3e6, 8e6), (8e6, np.inf)])
def test_so_has_a_slice_of_it(table, low, high):
    cover = COVERS["kept beside a layer"]
    offsets = covered_offset(SlicedRows(table, low, high), cover, FREQUENCIES)
    truth = by_quadrature(cover, SIGMAS[15], 3, max(low, 0.0), high)
    assert offsets[15, 3] == pytest.approx(truth, rel=2e-4)


@pytest.fixture(scope="module")
def year(table):
    counts = CountRows.of([Poisson(mean) for mean in np.linspace(60.0, 90.0, 16)])
    return Compound(counts, Amount(RowSeverity(table, table.average)))


def test_a_slide_needs_no_table_beyond_its_last_bend(year):
    slide = Cover.linear(0.6) + 0.2 * Cover.layer(3e6, 2e6)
    resolution = Resolution(1024, 8.0, by_rows=True, models=16)
    loss = resolution.resolve(covered(year, slide))
    finer = RowSpectrum(Lattice(LATTICE.step / 8.0, 8 * LATTICE.size, LATTICE.tilt), 32)
    scale, values = RowSpectrum(LATTICE, 32).value(loss)
    errors = np.abs(np.exp(scale) * values - 1.0 - finer.offset(rows_of(loss.severity))).max(axis=0)
    # The lattice may misplace a variance of a hundredth of its squared step.
    turns = 2.0 * np.pi * np.arange(33) / LATTICE.size
    assert (errors < 1e-5 + 0.01 * turns**2 / 2.0).all()


@pytest.mark.parametrize("top", [2e8, 2e7])  # some rows' VaRs lie beyond the narrow window
def test_quantiles_without_a_table_are_those_of_the_table(year, top):
    account, window = Sum([year, year, year]), Window(0.0, top, shared=True)
    levels = np.array([0.9, 0.99])
    direct, tabled = (GrowingRows(account, 512, 8.0, window) for _ in range(2))
    quantiles = direct.quantiles(levels)
    assert not is_kept(direct, 1)
    assert (quantiles.max() > top) == (top == 2e7)
    assert quantiles == pytest.approx(tabled.reaching(chance=0.01).quantiles(levels), rel=1e-9)


@pytest.mark.parametrize("levels", [(1e-9, 1e-9), (0.5, 0.5), (0.9, 0.995), (0.99, 1.0 - 1e-12)])
def test_the_part_of_the_cdf_around_some_levels_holds_every_rows_crossing(year, levels):
    grid = row_grid(Window(0.0, 6e7, shared=True), 512, 8.0)
    scale, values = RowSpectrum(grid.lattice, 64).value(Sum([year, year, year]))
    transform = Transform(scale, values[:, 1:])
    whole, (part, cdf) = cumulative_masses(transform, grid), cdf_around(transform, grid, *levels)
    first, end = part.start - grid.start, part.start - grid.start + part.nodes
    assert cdf == pytest.approx(whole[:, first:end], abs=1e-12)
    assert not first or (cdf[:, 0] < levels[0]).all()
    assert end == grid.nodes or (cdf[:, -1] >= levels[1]).all()


def test_the_average_var_without_a_table_is_that_of_the_table(year):
    account = Sum([year, year, year])
    wide, narrow = (row_grid(Window(0.0, top, shared=True), 512, 8.0) for top in (2e8, 1e7))
    tabled = tabulate_average(account, wide).var(0.99)
    assert average_var(account, wide, 0.99) == pytest.approx(tabled, rel=1e-9)
    assert average_var(account, narrow, 0.99) is None


@pytest.mark.parametrize("largest", [1e-3, 1.0, 150.0, 1e4])
@pytest.mark.parametrize("exponential", [complex_exp, exp_by_squaring, exp_by_tangents])
def test_each_quick_exponential_is_numpys(largest, exponential):
    generator = np.random.default_rng(1)
    logs = largest * (1j * generator.uniform(-1, 1, (300, 33)) - 0.2 * generator.random((300, 33)))
    assert np.abs(exponential(logs.copy()) - np.exp(logs)).max() < 1e-12


@pytest.mark.parametrize("quick_tangents", [True, False])
def test_a_lattices_exponential_has_all_its_digits_on_any_processor(monkeypatch, quick_tangents):
    monkeypatch.setattr(exponentials, "_QUICK_TANGENTS", quick_tangents)
    logs = np.linspace(0.0, 1.0, 4000) * (150j - 0.5)
    assert np.abs(complex_exp(logs.copy()) - np.exp(logs)).max() < 1e-15


@pytest.mark.parametrize("size", [1e-12, 0.05, 1.0])
def test_the_logarithm_of_a_power_is_scipys_for_small_and_large_offsets(size):
    generator = np.random.default_rng(3)
    offsets = size * (1j * generator.uniform(-1, 1, (5, 33)) - generator.random((5, 33)))
    powers = np.arange(1.0, 4.0)[:, None, None]
    truth = powers * special.log1p(0.7 * offsets)
    assert log_of_power(offsets, 0.7, powers) == pytest.approx(truth, rel=1e-12, abs=0.0)


@pytest.mark.parametrize("floor", [0.0, 4e6])
def test_the_cdf_from_the_transform_is_the_running_sum_of_the_masses(year, floor):
    grid = row_grid(Window(floor, 1e8), 1024, 8.0)
    scale, values = RowSpectrum(grid.lattice, 300).value(year)
    transform = Transform(scale, values[..., 1:])
    running_sum = inverted(transform, grid).cumsum(axis=-1)
    assert cumulative_masses(transform, grid) == pytest.approx(running_sum, abs=1e-11)


def test_a_random_row_of_counts_has_the_cumulants_of_the_mixed_count():
    counts = [Poisson(2.0), Poisson(11.0), NegativeBinomial.from_moments(4.0, 12.0)]
    laws = stats.poisson(2.0), stats.poisson(11.0), stats.nbinom(2.0, 1.0 / 3.0)
    numbers = np.arange(400)
    chances = np.mean([law.pmf(numbers) for law in laws], axis=0)
    mean = chances @ numbers
    truth = mean, chances @ (numbers - mean) ** 2, chances @ (numbers - mean) ** 3
    assert CountRows.of(counts).cumulants == pytest.approx(truth, rel=1e-7)


def test_a_claim_that_many_counts_share_is_put_on_the_lattice_once(monkeypatch):
    claim, placed = Amount(severity_from({"family": "gamma", "shape": 2.0, "scale": 1e5})), []
    mixture = Choice([0.2, 0.3, 0.5], [Compound(Poisson(mean), claim) for mean in (1.0, 2.0, 4.0)])
    mixture.over_a_shock, usual = True, fourier.node_offsets
    monkeypatch.setattr(fourier, "node_offsets", lambda *given: placed.append(0) or usual(*given))
    table = Resolution(2048).table(mixture, Window(0.0, 1e7))
    assert table.limited_mean(9e6) == pytest.approx(2.8 * 2e5, rel=1e-6) and len(placed) == 1


@pytest.mark.parametrize("level", [1e-6, 0.3, 0.995, 1.0 - 1e-6])
def test_an_unsorted_sample_has_the_var_of_the_sorted_one(level):
    sample = np.random.default_rng(2).pareto(2.0, 5000).round(2)
    law = Tabulated.of_sample(sample, lambda order: 1.0)
    assert law.var(level) == pytest.approx(np.quantile(sample, level, method="hazen"), rel=1e-9)


@pytest.mark.parametrize("dispersion", [1e-9, 0.5, 30.0])
def test_a_rough_power_is_the_generating_function_to_six_digits(dispersion):
    turns = np.random.default_rng(4).uniform(-np.pi, np.pi, (50, 33))
    offsets, factors = 0.99 * np.exp(1j * turns) - 1.0, np.full((50, 1), -dispersion)
    scale, values = rough_power(offsets, factors, 5.0 / factors)
    truth = np.exp(5.0 / factors * special.log1p(factors * offsets))
    assert np.abs(np.exp(scale) * values - truth).max() < 1e-6
