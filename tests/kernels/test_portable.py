"""The portable elementary functions, against mpmath and against NumPy's rules for the limits."""

import math

import mpmath
import numpy as np
import pytest

from hostpara_kernels import portable

COUNT = 400
NEARLY_EXACT, CLOSE = 0.51, 3


def uniform(low, high, seed=0):
    return np.random.default_rng(seed).uniform(low, high, COUNT)


def either_sign(x):
    return x * np.resize([1, -1], x.size)


POSITIVE = np.r_[10 ** uniform(-320, 308), uniform(0.5, 2), 1 + either_sign(10 ** uniform(-15, -1))]
SMALL = either_sign(10 ** uniform(-20, 0))
EXPONENTS = np.r_[uniform(-700, 709), uniform(-3, 3), uniform(-0.01, 0.01), SMALL]
ANGLES = np.r_[uniform(-7, 7), 10 ** uniform(0, 20), SMALL, np.arange(COUNT) ** 2 * math.pi / 2]
LIMITS = [0.0, -0.0, 1, -1, math.inf, -math.inf, math.nan, 5e-324, 1e308, -1e308, 2, -2, 3, -3, 0.5]


def largest_error(values, function, *arguments):
    """In units of the last place."""
    with mpmath.workprec(200):
        truths = [function(*map(mpmath.mpf, point)) for point in zip(*arguments, strict=True)]
        errors = [abs(x - t) / math.ulp(t) for x, t in zip(values.tolist(), truths, strict=True)]
        return np.max(np.array(errors, float))


@pytest.mark.parametrize(
    ("name", "x", "ulps"),
    [
        ("exp", EXPONENTS, NEARLY_EXACT),
        ("log", POSITIVE, NEARLY_EXACT),
        ("log2", POSITIVE, NEARLY_EXACT),
        ("log10", POSITIVE, NEARLY_EXACT),
        ("sin", ANGLES, NEARLY_EXACT),
        ("cos", ANGLES, NEARLY_EXACT),
        ("log1p", np.r_[POSITIVE, SMALL], CLOSE),
        ("expm1", EXPONENTS, CLOSE),
        ("sinh", EXPONENTS, CLOSE),
        ("tanh", EXPONENTS, CLOSE),
    ],
)
def test_accuracy(name, x, ulps):
    truth = (lambda x: mpmath.log(x, 2)) if name == "log2" else getattr(mpmath, name)
    assert largest_error(getattr(portable, name)(x), truth, x) < ulps


@pytest.mark.parametrize(
    ("x", "y", "ulps"),
    [
        (10 ** uniform(-3, 3), uniform(-100, 100, seed=1), NEARLY_EXACT),
        (uniform(-30, 30), np.rint(uniform(-9, 9, seed=1)), NEARLY_EXACT),
        (uniform(0.99, 1.01), uniform(-6e4, 6e4, seed=1), CLOSE),
    ],
)
def test_accuracy_of_powers(x, y, ulps):
    assert largest_error(portable.power(x, y), mpmath.power, x, y) < ulps


def test_what_a_float_can_hold_is_exact():
    whole = [(b, n) for b in range(-40, 41) for n in range(54) if abs(b) ** n < 2**53]
    assert portable.power(*zip(*whole, strict=True)).tolist() == [b**n for b, n in whole]
    n = np.arange(-1074, 1024)
    assert (portable.power(2, n) == np.ldexp(1.0, n)).all()
    assert (portable.log2(np.ldexp(1.0, n)) == n).all()
    n = np.arange(-22, 23)
    assert portable.power(10, n).tolist() == (tens := [float(f"1e{k}") for k in n])
    assert (portable.log10(tens) == n).all()
    n = np.arange(1000.0)
    assert (portable.power(n * n * n * n, 0.75) == n * n * n).all()
    assert (portable.rational_power(n * n * n, 2, 3) == n * n).all()
    assert (portable.exp(0), portable.log(1), portable.log(math.e)) == (1, 0, 1)
    assert (portable.cos(0), portable.sin(math.pi / 2), portable.cos(math.pi)) == (1, 1, -1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(set(portable.__all__) - {"rational_power", "angle"}))
def test_limits_and_signs_are_those_of_numpy(name):
    arguments = np.meshgrid(LIMITS, LIMITS) if name == "power" else [np.array(LIMITS)]
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(*arguments)
        if name == "power":  # as NumPy itself does when the exponent is one number
            expected[LIMITS.index(0.5)] = np.sqrt(LIMITS)
    found = getattr(portable, name)(*arguments)
    np.testing.assert_allclose(found, expected, rtol=1e-15)
    assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()


def test_an_angle_is_that_of_arctan2_in_the_upper_half_plane():
    turn = np.linspace(-np.pi, np.pi, 1001)
    x, y = np.outer([1e-3, 1, 40], np.cos(turn)), np.outer([1e-3, 1, 40], np.sin(turn))
    np.testing.assert_allclose(portable.angle(x, y), abs(np.arctan2(y, x)), rtol=0, atol=1e-15)


def test_a_value_does_not_depend_on_its_neighbours():
    x, y = np.linspace(0.1, 9, 5000), np.array([[2], [0.5], [-1], [0.3]])
    together = portable.power(x, y)
    assert (together == [portable.power(x, exponent) for [exponent] in y]).all()
    assert together[3, 77] == portable.power(x[77], 0.3)
    assert portable.power(np.empty((0, 3)), 2).shape == (0, 3)
