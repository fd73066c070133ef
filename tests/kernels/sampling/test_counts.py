"""The samplers and quantiles of kernels, against SciPy's distributions."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hostpara_kernels.sampling import counts
from hostpara_kernels.sampling.quantiles import QUANTILES
from hostpara_kernels.simd import as_bits
from support.traced import traced

DRAWS = 400_000
# The seeds are fixed. With some 40 tests, a right sampler passes them all for 99.6% of seeds.
LEAST_P = 1e-4


@cache
def compiled(name):
    sampler = getattr(counts, name)
    return traced(lambda key, *arguments: [sampler(as_bits(key), 3, *arguments)], 1)


def draw(name, *arguments, size=DRAWS):
    return compiled(name)(np.arange(1.0, size + 1), *arguments)[0]


def assert_fits(sample, truth):
    """Pearson's test, on up to 200 classes with both far tails apart."""
    z = stats.norm.ppf(np.r_[1e-4, 1e-3, np.linspace(0, 1, 200)[1:-1], 1 - 1e-3, 1 - 1e-4])
    edges = np.unique(np.floor(truth.mean() + truth.std() * np.r_[z, 6, 9]))
    edges = edges[(truth.cdf(edges) * DRAWS > 10) & (truth.sf(edges) * DRAWS > 10)]
    edges = edges[np.diff(truth.cdf(edges), prepend=0) * DRAWS > 10]
    expected = DRAWS * np.diff(np.r_[0, truth.cdf(edges), 1])
    found = np.bincount(np.searchsorted(edges, sample), minlength=expected.size)
    assert edges.size and (sample == np.floor(sample)).all()
    assert stats.chisquare(found, expected).pvalue > LEAST_P


@pytest.mark.parametrize("mean", [1e-3, 0.7, 4, 9.999, 10, 13.5, 80, 1e4, 1e9, 1e12 + 0.5, 1e15])
def test_poisson(mean):
    # SciPy's tails lose digits beyond this mean, where the skewness is below 1e-4.
    truth = stats.poisson(mean) if mean < 1e8 else stats.norm(mean - 0.5, mean**0.5)
    assert_fits(draw("poisson", mean), truth)


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        *[(1, 0.3), (7, 0.5), (19, 0.52), (20, 0.5), (21, 0.5), (40, 0.75), (1000, 0.0099)],
        *[(1000, 0.0101), (1000, 0.999), (1e9, 3e-9), (1e9, 0.3), (1e13, 2e-12), (1e12, 0.9)],
    ],
)
def test_binomial(trials, chance):
    assert_fits(draw("binomial", trials, chance), stats.binom(int(trials), chance))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean", "size"), [(0.5, 0.05), (3, 0.7), (3, 1), (40, 2.5), (1e9, 4), (1e9, 1e9), (6, 1e7)]
)
def test_negative_binomial(mean, size):
    assert_fits(draw("negative_binomial", mean, size), stats.nbinom(size, size / (size + mean)))


def test_rounding_keeps_the_mean():
    assert_fits(draw("rounded_at_random", 6.3), stats.bernoulli(0.3, loc=6))
    assert (draw("rounded_at_random", 1e9) == 1e9).all()


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.floats(), st.floats() | st.floats(0, 1))
def test_any_arguments_give_a_possible_count_or_nan(size, chance):
    """And so every loop ends."""
    found, trials = draw("poisson", size, size=64), np.floor(size)
    assert (found >= 0).all() if 0 <= size < np.inf else np.isnan(found).all()
    found = draw("binomial", trials, chance, size=64)
    if 0 <= trials < np.inf and 0 <= chance <= 1:
        assert ((found >= 0) & (found <= trials)).all()
        assert chance not in (0, 1) or (found == chance * trials).all()
    else:
        assert np.isnan(found).all()


def with_moments(name, mean, sd):
    n, variance = mean * (1 - mean) / sd**2 - 1, np.log1p((sd / mean) ** 2)
    return {
        "normal": stats.norm(mean, sd),
        "lognormal": stats.lognorm(variance**0.5, scale=mean * np.exp(-variance / 2)),
        "uniform": stats.uniform(mean - 3**0.5 * sd, 2 * 3**0.5 * sd),
        "triangular": stats.triang(0.5, mean - 6**0.5 * sd, 2 * 6**0.5 * sd),
        "beta": stats.beta(n * mean, n * (1 - mean)),
    }[name]


@pytest.mark.parametrize("name", QUANTILES)
def test_quantiles(name):
    quantile, z = traced(lambda *x: [QUANTILES[name](*x)], 1), np.linspace(-6, 6, 241)
    for mean, sd in [(0.3, 0.1), (0.05, 0.1), (0.5, 0.45), (0.9, 0.001), (1e-6, 3e-7)]:
        truth = with_moments(name, mean, sd)
        np.testing.assert_allclose([truth.mean(), truth.std()], [mean, sd], rtol=1e-6)
        expected = np.where(z < 0, truth.ppf(stats.norm.cdf(z)), truth.isf(stats.norm.sf(z)))
        np.testing.assert_allclose(quantile(z, mean, sd)[0], expected, rtol=1e-8, atol=1e-8 * sd)
    assert (quantile(z, 0.3, 0)[0] == 0.3).all() and not quantile(z, 0, 0).any()
