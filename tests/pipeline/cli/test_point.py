import re

import pytest


def said(command, words):
    status, out, _ = command(f"point {words}")
    assert status == 0
    return " ".join(out.split())


def test_a_stable_point(command):
    text = said(command, "growth=beverton_holt R=2 c=2")
    # The numbers are those in `support.known`.
    assert "an equilibrium at H = 0.4191, P = 0.1716. It is stable" in text
    assert "the orbit settles on an equilibrium" in text
    assert "c above 1 and below 3.108" in text
    assert "down to 25.2% of K" in text
    assert "spectral_radius 0.912388" in text


def test_a_parasitoid_that_cannot_establish(command):
    text = said(command, "growth=beverton_holt R=2 c=0.5")
    assert "No equilibrium has both species. A rare parasitoid cannot invade" in text
    assert "the parasitoid is lost" in text


def test_a_trough_below_the_range_of_a_float_is_a_power_of_ten(command):
    assert "P ranges from 10^-5" in said(command, "growth=beverton_holt R=2 c=40")


def test_without_an_attack_rate_it_tells_which_would_work(command):
    text = said(command, "growth=beverton_holt R=2 mu=0.35")
    assert "arbitrarily low" in text
    assert "dynamics_class" not in text


def test_a_greek_letter_asks_for_an_analysis_as_its_name_does(command):
    words = "attack=power r=2 c=1 f_h=0 f_p=-0.3"
    assert said(command, f"{words} γ_r=1.5") == said(command, f"{words} gamma_r=1.5")


def test_a_dispersal_rate_asks_for_that_analysis(command):
    text = said(command, "growth=beverton_holt R=2 c=2 d_h=0.5")
    assert "With dispersal, the uniform equilibrium is stable too" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("growth=riker R=2 c=1", "ricker"),
        ("growth=ricker R=[2,3] c=1", "one value of R"),
        ("growth=ricker R=0.5 c=1", "above 1"),
        ("ricker", "KEY=VALUE"),
    ],
)
def test_bad_input_exits_with_two(command, words, message):
    status, _, err = command(f"point {words}")
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    ("words", "verdict"),
    [
        ("R=15 c=1.2", "cannot invade: its mean log growth is -0.258"),
        ("R=15 c=1.6", "can invade"),
        ("R=9.5 c=1.19", "cannot invade"),
        ("R=2 c=1", "is on the edge of invading"),
    ],
)
def test_invasion_is_judged_on_the_hosts_own_attractor(command, words, verdict):
    text = said(command, f"growth=ricker {words}")
    assert f"A rare parasitoid {verdict}" in text
    assert ("invasion needs c above 1.554" in text) == ("R=15" in words)


@pytest.mark.slow
def test_a_stable_range_with_a_gap_is_given_in_its_parts(command):
    # The flip and the two Neimark–Sacker points, which were located in mpmath.
    text = said(command, "growth=ricker timing=simultaneous R=18 mu=0.05")
    assert "c above 1.75 and below 3.865, or above 85.27." in text


def typed(tmp_path, kind, equations, rest):
    (file := tmp_path / "model.toml").write_text(
        f'[model]\nkind = "{kind}"\n[model.equations]\n{equations}\n{rest}\n'
    )
    return file


@pytest.mark.slow
def test_a_forced_map_is_told_in_its_own_names(command, tmp_path):
    # The cycle has N = h/(1 − h²) at t = 0, and the multiplier h².
    equations = 'N = "h*N + (mod(t, 2) == 0)"'
    rest = """[model.outputs]
        twice = "2*N"
        [parameters]
        h = 0.5
        N_0 = 1
        [stability]
        [suppression]
        along = "h"
        range = [0.5, 2]"""
    file = typed(tmp_path, "map", equations, rest)
    file.write_text(file.read_text().replace("[model]", "[model]\nperiod = 2"))
    text = said(command, str(file))
    assert "repeats every 2 generations" in text and "N0" not in text and "_clock" not in text
    assert "at N = 0.6667, where twice = 1.333. It is stable" in text
    assert "A stable equilibrium needs h below 1, of those from 0.5 to 2" in text
    assert "holds N down to 0.6667 at t = 0" in text


@pytest.mark.slow
def test_a_flow_is_told_in_units_of_time(command):
    # The cycle's length and range are from SciPy's DOP853. The predator's growth when rare is
    # c K/(1 + c Th K) − gamma.
    text = said(command, "rosenzweig_macarthur K=5")
    assert "predator can invade: its mean log growth is 0.762 per unit of time" in text
    assert "repeats every 18.46 units of time. N ranges from 0.157 to 3.16" in text
    assert not {"generation", "generations", "host", "parasitoid"} & set(text.split())


def test_a_table_that_needs_an_axis_is_left_out(command):
    text = said(command, "hysteresis R=9.5 c=1.3")
    assert "the orbit settles on an equilibrium" in text and "hysteresis_class" not in text


def test_it_says_what_happens_at_each_end_of_the_stable_range(command):
    gentle, abrupt = (said(command, f"growth=ricker R={R} c=1.2") for R in (2, 9.5))
    assert "As c falls below 1, the parasitoid dwindles to nothing" in gentle
    assert "As c rises above 2.592, the equilibrium gives way gently: cycles of about" in gentle
    assert re.search(r"below 0\.9897, the equilibrium at H = \S+ gives way abruptly", abrupt)


def test_the_bifurcations_of_a_file_keep_the_range_of_its_axis(command):
    text = said(command, "branches c=2")
    assert "As c rises above 1.2, the parasitoid can invade the 2-cycle" in text
