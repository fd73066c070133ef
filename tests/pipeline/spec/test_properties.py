"""Whatever is done to a sweep, loading gives a sound `Sweep` or an `InputError`."""

import copy
import json
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hostpara import analyses
from hostpara.errors import InputError
from hostpara.spec import load
from support.expressions import seeded, texts

FILES = [
    """[model]
growth = "hassell"
timing = ["egg", "pupal"]
[parameters]
R = { start = 1.5, stop = 4, num = 3, scale = "log" }
c = "2*R"  # derived
q = [1, inf]
[dynamics]
steps = 500
""",
    """[model]
kind = "map"
[model.define]
f = "exp(-a*y)"
[model.equations]
x = "2*x*f"
y = "x*(1 - f)"
[parameters]
a = [0.5, 2]
[basins]
box = { x = [0, 1], y = [0, 1] }
""",
]
SETTINGS = [
    ["growth=hassell", "R={start=2, stop=3, num=2}", "c=[1,2]", "q=2", "dynamics={}"],
    ["equations.x=a*x*exp(-y)", "equations.y=x", "a=[1,2]", "basins.box={x=[0,1], y=[0,1]}"],
    ["attack=power", "r=2", "gamma_r=1", "cv_r=0.1", "ensemble={}"],
    ["growth=1/(1 + a*H)", "R=2", "c=2", "a=1", "d_h=0.5", "lattice={}", "dispersal={}"],
]
OPTIONS = sorted({x for name in analyses.names() for x in analyses.load(name).model_fields})

WORDS = """R c mu μ a x x0 H K start stop num step scale log kind map growth escape timing attack
larval ricker type3 equations define densities model parameters inf"""

words = st.sampled_from([*WORDS.split(), *analyses.names()]) | st.sampled_from(OPTIONS)
scalars = st.one_of(
    st.sampled_from([0, 1, 2, 3, 0.5, -1, 1e300, 10**400, math.inf, math.nan, True, None]),
    words,
    texts,
    st.text(max_size=4),
)
data = st.recursive(
    scalars, lambda x: st.lists(x, max_size=3) | st.dictionaries(words, x, max_size=3), max_leaves=4
)


def check(source, settings=()):
    try:
        sweep = load(source, settings)
    except InputError as refusal:
        assert len(str(refusal)) > 15
        return
    again = load(json.loads(json.dumps(sweep.spec, allow_nan=False)))
    assert json.dumps(again.spec) == json.dumps(sweep.spec)
    assert again.models == sweep.models
    grids = np.ix_(*(axis.values for axis in sweep.axes))
    grid = {axis.name: values for axis, values in zip(sweep.axes, grids, strict=True)}
    for model in sweep.models.values():
        for analysis in sweep.analyses.values():
            for name in (x for c in analysis.computations(model) for x in c.parameters):
                assert sweep.parameters[name].allows(sweep.evaluate(name, grid)).all()


@seeded(250)
@given(st.sampled_from(SETTINGS), st.data())
def test_any_value_at_any_key(settings, draws):
    document = holder = copy.deepcopy(load({}, settings).spec)
    while True:
        key = draws.draw(st.sampled_from(list(holder)) if holder else words)
        if not isinstance(holder.get(key), dict) or draws.draw(st.integers(0, 9)) == 9:
            break
        holder = holder[key]
    holder[draws.draw(st.just(key) | words)] = draws.draw(data)
    check(document)


@seeded(150)
@given(st.sampled_from(SETTINGS), st.lists(words, min_size=1, max_size=3), data)
def test_any_override(settings, path, value):
    check({}, [*settings, f"{'.'.join(path)}={value}"])


@seeded(250)
@given(st.sampled_from(FILES), st.data())
def test_any_slip_in_a_file(tmp_path_factory, text, draws):
    at = draws.draw(st.integers(0, len(text)))
    typed = draws.draw(
        st.text("\n =,.#\"'[]{}-019eRμ−“\\", max_size=3).map(str.encode) | st.binary(max_size=2)
    )
    path = tmp_path_factory.getbasetemp() / "slip.toml"
    path.write_bytes(
        text[:at].encode() + typed + text[at + draws.draw(st.integers(0, 3)) :].encode()
    )
    check(path)
