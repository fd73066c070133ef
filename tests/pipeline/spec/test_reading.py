import codecs
import json

import pytest

from hostpara.errors import InputError
from hostpara.spec import load

CLEAN = """\
# Wirt und Parasitoid: größer, café
[model]
growth = "hassell"
escape = "negative_binomial"

[parameters]
R = 2.5
mu = [0.3, 0, 0.5]  # unsorted
q = inf
cv = 1e-2
c = "R - 1"

[dynamics]
steps = 1000
"""

SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16, big end first": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "a code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "in a code fence": f"```toml\n{CLEAN}```".encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
}
TYPED = [
    ('"hassell"', "“Hassell”"),
    ('"hassell"', "‘HASSELL’"),
    ('"negative_binomial"', "Negative-Binomial"),
    ("[model]\ngrowth", "[ Model ]\nGrowth"),
    ("mu =", "μ ="),
    ("mu =", "\N{MICRO SIGN}\N{NO-BREAK SPACE}="),
    ("2.5", '" 2.5"'),
    ("0.3", '"0.3"'),
    ("0.5]", ".5,]"),
    ("inf", "Inf"),
    ("inf", "∞"),
    ("1e-2", "1E−2"),
    ("R - 1", "R–1"),
    ("1000", '"1e3"'),
]


def spec_of(data, tmp_path):
    (path := tmp_path / "sweep.toml").write_bytes(data)
    return json.dumps(load(path).spec)


@pytest.mark.parametrize("how", SAVED)
def test_however_it_is_saved_a_file_means_the_same(how, tmp_path):
    assert spec_of(SAVED[how], tmp_path) == spec_of(CLEAN.encode(), tmp_path)


@pytest.mark.parametrize(("clean", "typed"), TYPED)
def test_however_it_is_typed_a_file_means_the_same(clean, typed, tmp_path):
    assert clean in CLEAN
    changed = CLEAN.replace(clean, typed)
    assert spec_of(changed.encode(), tmp_path) == spec_of(CLEAN.encode(), tmp_path)


def test_primes_tell_states_from_intermediates(tmp_path):
    primed = '[model.equations]\nf = "exp(-θ)"\nθ′ = "y\'*f"\n"y\'" = "y/2"'
    plain = '[model.define]\nf = "exp(-θ)"\n[model.equations]\nθ = "y\'*f"\ny = "y/2"'
    assert spec_of(primed.encode(), tmp_path) == spec_of(plain.encode(), tmp_path)


@pytest.mark.parametrize(
    ("clean", "typed", "says"),
    [
        (b"2.5", b"2,5", "line 7: 2,5 looks like a decimal comma"),
        (b"2.5", b'"2,5"', "line 7: .* decimal comma"),
        (b"2.5", b"[2,5, 3,7]", "line 7: .* decimal commas"),
        (b"2.5", b"[2,5; 3,7]", "line 7: .* decimal comma"),
        (b"2.5", b"{ start = 1,5, stop = 2.5, num = 3 }", "line 7: .* decimal comma"),
        (b"2.5", b"2, 3", "line 7: several values need brackets"),
        (b"2.5", b"", "line 7: the value is missing"),
        (b"R =", b"r =", "line 7: .*Did you mean R"),
        (b"mu =", b"\xb5 =", "line 8: .*save the file as UTF-8"),
        (b"0.3", b"3", "line 8: .*out of range"),
        (b"q = inf", b"q = inf\nq = 2", "line 10: .*twice"),
        (b'"R - 1"', b"R - 1", "line 11: a formula needs quotes"),
        (b"1000", b"1,000", "line 14: .*1000, if it separates thousands"),
        (b"steps", b"stps", "line 14: .*Did you mean steps"),
        (b"[dynamics]", b"[dynamic]", "line 13: .*Did you mean dynamics"),
        (b"# Wirt", b"Wirt", "line 1: .*comment"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(clean, typed, says, tmp_path):
    with pytest.raises(InputError, match=says):
        spec_of(CLEAN.encode().replace(clean, typed), tmp_path)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "sweep.toml").touch()
    with pytest.raises(InputError, match=r"Did you mean sweep\.toml"):
        load(tmp_path / "swep.toml")
    with pytest.raises(InputError, match="is empty"):
        load(tmp_path / "sweep.toml")
    with pytest.raises(InputError, match="cannot be read"):
        load(tmp_path)
