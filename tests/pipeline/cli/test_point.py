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
