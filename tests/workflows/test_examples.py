"""The examples of typed models, each against a closed form or a plain loop.

Each runs one analysis at a few points, since every further one takes seconds to compile.
"""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hostpara
from hostpara.spec import load

pytestmark = pytest.mark.slow

SWEEPS = Path(__file__).resolve().parents[2] / "sweeps"
GENERATIONS = 25


def run(name, *settings, **analysis):
    spec = load(SWEEPS / f"{name}.toml", settings).spec
    return hostpara.run({x: spec[x] for x in ("model", "parameters")} | analysis, workers=1)


def orbit(name, variables, *settings):
    """As (generation, variable)."""
    ds = run(name, *settings, orbit={"steps": GENERATIONS})
    return np.transpose([ds[f"orbit_{x}"] for x in variables])


def iterated(step, *start):
    states = [start]
    for t in range(GENERATIONS - 1):
        states.append(step(t, *states[-1]))
    return np.array(states)


def test_flour_beetles():
    def step(_, L, P, A):
        larvae = 6.598 * A * np.exp(-0.01209 * L - 0.01155 * A)
        return larvae, 0.7945 * L, P * np.exp(-0.35 * A) + 0.04 * A

    expected = iterated(step, 250, 5, 100)
    found = orbit("flour_beetles", [*"LPA", "total"], "c_pa=0.35")
    np.testing.assert_allclose(found, np.c_[expected, expected.sum(1)], rtol=1e-10)


def test_spray_and_release():
    def step(t, H, P):
        pests, wasps = (0.3, 0.7) if H > 0.5 else (1, 1)
        V, f = pests * H * np.exp(1.5 * (1 - H)), np.exp(-1.5 * wasps * P)
        return V * f, V * (1 - f) + (0 if t % 3 else 0.3)

    expected = iterated(step, 0.5, 0.1)
    sprayed = expected[:, 0] > 0.5
    assert sprayed.any() and not sprayed.all()
    found = orbit("spray_and_release", [*"HP", "sprayed"], "ET=0.5", "release=0.3")
    np.testing.assert_allclose(found, np.c_[expected, sprayed], rtol=1e-10)


def test_virus_burnout():
    def step(_, N, Z):
        share = brentq(lambda x: 1 - x - (1 + (N * x + Z) / 1.5) ** -1.5, 0, 1, xtol=1e-15)
        return 5.5 * N * (1 - share), 10 * N * share

    found = orbit("virus_burnout", "NZ", "k=1.5", "phi=10")
    np.testing.assert_allclose(found, iterated(step, 1, 1), rtol=1e-8)


def test_delayed_ricker():
    # Levin and May's threshold, at which a multiplier has modulus 1.
    edge = 2 * np.cos(2 * np.pi / 5)
    rates = [float(x * edge) for x in (0.999, 1, 1.001)]
    ds = run("delayed_ricker", "tau=2", f"r={rates}", stability={})
    assert ds.hostpara.named().stability[::2].values.tolist() == ["stable", "unstable_complex"]
    assert float(ds.spectral_radius[1]) == pytest.approx(1, abs=1e-10)


def test_rosenzweig_macarthur():
    ds = run("rosenzweig_macarthur", "K=[0.99, 1.01, 3.99, 4.01]", stability={})
    classes = ds.hostpara.named().stability.values.tolist()
    assert classes == ["no_equilibrium", "stable", "stable", "unstable_complex"]
    # The isoclines cross at N = gamma/(c (1 − gamma Th)) and P = r (1 − N/K) (1 + c Th N)/c.
    np.testing.assert_allclose(ds.N_star[1:], 1)
    np.testing.assert_allclose(ds.P_star[1:], 0.75 * (1 - 1 / ds.K[1:]))


def test_two_stages():
    def step(_, H, P, Q):
        def rates(_, y):
            attack = 1.2 * y[0] * P / (1 + 0.06 * y[0])
            return -attack - 0.75 * y[0] ** 2, attack

        L, parasitized = solve_ivp(rates, (0, 1), [4 * H, 0], "DOP853", rtol=1e-12, atol=1e-14).y
        f = (1 + 6 * Q) ** -0.5
        return L[-1] * f, parasitized[-1], L[-1] * (1 - f)

    found = orbit("two_stages", "HPQ", "a=1.2", "b=3")
    np.testing.assert_allclose(found, iterated(step, 0.5, 0.1, 0.1), rtol=1e-7)


def test_shared_parasitoid():
    # Alone with the parasitoid, the second host has V = H/f = (R2 − 1 − cP)/(R2 − 1), and
    # P = V (1 − f) gives c V = 1 + cP. The first host, when rare, multiplies by R1 f = 3/(1 + cP).
    c, R2 = 8, 6
    crowding = c * R2 / (R2 - 1 + c)  # 1 + cP
    assert crowding > 3
    ds = run("shared_parasitoid", f"c={c}", f"R2={R2}", orbit={"transient": 1000, "steps": 2})
    np.testing.assert_allclose(ds.orbit_P, (crowding - 1) / c)
    np.testing.assert_allclose(ds.orbit_H1[1] / ds.orbit_H1[0], 3 / crowding)
    np.testing.assert_allclose(ds.orbit_hosts, ds.orbit_H2)
