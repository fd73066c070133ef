"""The architecture page, carried out as it is written, on a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from hostpara import analyses
from hostpara_kernels.models import life_cycle, terms
from hostpara_kernels.models.description import ModelError
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.models.typed_terms import with_terms
from support import reference
from support.classes import words

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")

R, THETA = 2, 1.5
SWEEP = f"""
[model]
growth = "theta_ricker"

[parameters]
R = {R}
theta = {THETA}
c = [0.5, 1.5, 3]
d_h = 0.3
cv_R = 1e-3
H0 = 0.5
P0 = 0.1

[first]
scale = 3

[lattice]
size = 4

[curves]
ranges = {{ R = [1.5, 3], c = [0.5, 3] }}
"""
SWEEP += "".join(f"[{name}]\n" for name in analyses.names() if f"[{name}]" not in SWEEP)


def section(heading):
    return PAGE.split(f"# {heading}\n")[1].split("\n#")[0]


def code_of(heading):
    [code] = re.findall(r"```python\n(.*?)```", section(heading), re.DOTALL)
    return code


def file_of(heading):
    """The file that the text names just before its code."""
    [path] = re.findall(r"`([\w/]+\.py)`:\n\n```", section(heading))
    return path


@pytest.fixture(scope="module")
def hostpara_in_copy(tmp_path_factory):
    """Runs the command line of a copy that has followed both recipes."""
    copy = tmp_path_factory.mktemp("copy")
    folders = [copy / "kernels", copy / "pipeline"]
    for folder in folders:
        shutil.copytree(ROOT / folder.name, folder)
    with open(copy / file_of("Add a model"), "a", encoding="utf-8") as file:
        file.write(code_of("Add a model"))
    (copy / file_of("Add an analysis")).write_text(code_of("Add an analysis"), encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}

    def run(*arguments):
        command = [sys.executable, "-m", "hostpara", *arguments]
        done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run.folder = copy
    return run


def survivors(H):
    return R * H * R ** -(H**THETA)


def step(H, P, c):
    return survivors(H) * np.exp(-c * P), -survivors(H) * np.expm1(-c * P)


def attack_rate(H):
    """The c at which H is an equilibrium: there e^(−cP) = H/V and P = V − H."""
    return np.log(survivors(H) / H) / (survivors(H) - H)


def jacobian(H):
    """By complex steps, which are exact to rounding."""
    state, h = np.array([H, survivors(H) - H]), 1e-30
    return np.array([np.imag(step(*state + 1j * h * e, attack_rate(H))) / h for e in np.eye(2)]).T


@pytest.mark.slow
def test_the_added_model_runs_every_analysis_and_the_added_one(hostpara_in_copy):
    (hostpara_in_copy.folder / "new.toml").write_text(SWEEP, encoding="utf-8")
    hostpara_in_copy("run", "new.toml")
    ds = xr.open_zarr(hostpara_in_copy.folder / "new.zarr").load()
    assert set(json.loads(ds.spec)) == {"model", "parameters", "first", *analyses.names()}
    listing = hostpara_in_copy("models")
    assert all(word in listing for word in ("theta_ricker", "curvature", "beddington"))

    hosts, _ = step(0.5, 0.1, ds.c)
    assert_allclose(ds.first_H, 3 * hosts, rtol=1e-14)
    assert_allclose(ds.orbit_H.sel(time=1), hosts, rtol=1e-14)
    hostpara_in_copy("plot", "new.zarr", "first_H", "-o", "first.png")
    assert (hostpara_in_copy.folder / "first.png").stat().st_size > 0

    edge = brentq(lambda H: np.linalg.det(jacobian(H)) - 1, 0.1, 0.9, xtol=1e-15)
    assert_allclose([ds.suppression_limit, ds.c_critical], [edge, attack_rate(edge)], rtol=1e-10)
    assert words(ds.stability).tolist() == ["no_equilibrium", "stable", "unstable_complex"]
    assert words(ds.dynamics_class).tolist() == ["host_only", "equilibrium", "quasiperiodic"]
    assert (ds.attractor_class.sel(attractor=0) == ds.dynamics_class).all()

    stable = ds.sel(c=1.5)
    H = brentq(lambda H: attack_rate(H) - 1.5, 0.1, 0.9, xtol=1e-15)
    radius = abs(np.linalg.eigvals(jacobian(H))).max()
    assert_allclose([stable.H_star, stable.mean_H, stable.lattice_mean_H], H, rtol=1e-10)
    radii = [stable.spectral_radius, stable.dispersal_radius, np.exp(stable.lyapunov)]
    assert_allclose(radii, radius, rtol=1e-10)
    gap = abs(stable.ensemble_cv2_ratio_H - stable.cv2_ratio_H)
    assert gap < 4 * stable.ensemble_cv2_ratio_H_se < 0.1 * stable.cv2_ratio_H


@pytest.mark.slow
def test_the_added_escape_term_has_its_equilibrium(hostpara_in_copy):
    text = hostpara_in_copy(
        "point", "growth=none", "escape=beddington", "R=2", "c=2", "w=0.5", "stability={}"
    )
    # c P/(1 + w P) = log R, and P = (R − 1) H.
    [H] = re.findall(r"^H_star +(\S+)", text, re.MULTILINE)
    assert float(H) == pytest.approx(np.log(2) / (2 - 0.5 * np.log(2)), rel=1e-5)


def test_a_new_built_in_parameter_leaves_the_random_streams_of_typed_terms_alone(monkeypatch):
    monkeypatch.setitem(terms.PARAMETERS, "zeta", Parameter("zeta", "a newcomer"))
    model = with_terms("1/(1 + alpha*H)^zeta", "poisson", "pupal")
    assert model.parameter_names == ("R", "c", "K", "k", "mu", "alpha", "zeta")


def test_a_terms_parameter_cannot_take_a_name_of_the_life_cycle():
    with pytest.raises(ModelError, match=r"parameter z .* rename it"):
        host_parasitoid(
            life_cycle.Growth(
                1 / (1 + life_cycle.z * life_cycle.H), parameters=(Parameter("z", "crowding"),)
            )
        )


def test_every_built_in_term_has_a_textbook_form():
    assert set(reference.GROWTHS) == set(terms.GROWTHS)
    assert set(reference.ESCAPES) == set(terms.ESCAPES)
    assert {timing for *_, timing in reference.COMBINATIONS} == set(terms.TIMINGS)


def test_the_example_of_a_method_runs():
    names = {}
    exec(code_of("One way to evaluate"), names)
    state, values = (names["hosts"], names["parasitoids"]), names["points"].values
    for i, (H, P) in enumerate(zip(*state, strict=True)):
        parameters = {name: column[i] for name, column in values.items()}
        following = reference.step(("ricker", "poisson", "pupal"), H, P, parameters)
        assert_allclose(np.array(following, float), [H, P], rtol=1e-12, equal_nan=False)


def test_checking_a_sweep_loads_no_compiler():
    program = (
        "import sys; from hostpara import analyses, spec; from hostpara.plan import planning\n"
        "values = {'R': [2, 3], 'c': [1, 2], 'd_h': 0.1, 'cv_R': 0.1}\n"
        "tables = {name: {} for name in analyses.names()}\n"
        "sweep = spec.load({'model': {'growth': 'ricker'}, 'parameters': values, **tables})\n"
        "planning.make_plan(sweep)\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
