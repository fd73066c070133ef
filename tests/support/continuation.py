"""Running `[bifurcations]` and `[curves]`, and reading their slots."""

import hostpara

BEVERTON_HOLT, RICKER = {"growth": "beverton_holt"}, {"growth": "ricker"}
SIMULTANEOUS = {"growth": "ricker", "timing": "simultaneous"}
ONE_HUMP = {"equations": {"x": "alpha*x*exp(-x)"}}
THREE_STATES = {
    "define": {"u": "b*x + k + y*z"},
    "equations": {"x": "y", "y": "u", "z": "z - k*y*(u - 1)/(0.1 + y^2)"},
}
ROSENZWEIG = {
    "define": {"a": "c*H*P/(1 + c*Th*H)"},
    "equations": {"dH/dt": "r*H*(1 - H/K) - a", "dP/dt": "a - gamma*P"},
}


def run(model, parameters, **tables):
    return hostpara.run({"model": model, "parameters": parameters} | tables, workers=1).load()


def slots(ds, kind, *wanted):
    """Of one point, with classes as words: the slots that are in use, or have these kinds."""
    named = ds.hostpara.named()
    [dim] = named[kind].dims
    return named.isel({dim: named[kind].isin(wanted) if wanted else named[kind] != "none"})


def events(model, parameters, **options):
    ds = run(model, parameters, bifurcations=options)
    assert ds.hostpara.named().bifurcation_coverage == "complete"
    return slots(ds, "bifurcation")
