"""The built-in maps as the textbooks write them, in mpmath. Shares no code with the product."""

import itertools

import mpmath as mp

GROWTHS = ["none", "beverton_holt", "ricker", "hassell", "hill"]
ESCAPES = ["poisson", "interference", "negative_binomial", "type2", "type3"]
COMBINATIONS = [
    *itertools.product(GROWTHS, ESCAPES, ["pupal", "egg", "simultaneous"]),
    ("beverton_holt", "poisson", "larval"),
]


def survival(growth, H, p):
    R, x = p["R"], H / p["K"]
    if growth == "none":
        return mp.mpf(1)
    if growth == "beverton_holt":
        return 1 / (1 + (R - 1) * x)
    if growth == "ricker" or (growth == "hassell" and p["q"] == mp.inf):
        return R**-x
    if growth == "hassell":
        return (1 + (R ** (1 / p["q"]) - 1) * x) ** -p["q"]
    return 1 / (1 + (R - 1) * x ** p["q"])


def hazard(escape, V, P, p):
    c = p["c"]
    if escape == "poisson":
        return c * P
    if escape == "interference":
        return c * P ** (1 - p["m"])
    if escape == "negative_binomial":
        return mp.log1p(c * p["cv"] ** 2 * P) / p["cv"] ** 2
    if escape == "type2":
        return c * P / (1 + c * p["Th"] * V)
    return c * V * P / (1 + p["b"] * V + c * p["Th"] * V**2)


def step(combination, H, P, parameters):
    """One generation, at mpmath's present precision."""
    growth, escape, timing = combination
    p = {name: mp.mpf(x) for name, x in ({"K": 1, "k": 1, "mu": 0, "b": 0} | parameters).items()}
    H, P, R, c, k, mu = mp.mpf(H), mp.mpf(P), p["R"], p["c"], p["k"], p["mu"]
    if timing == "larval":
        c_h = (R - 1) / (p["K"] * R)
        crowding = c_h * R * H * (-mp.expm1(-c * P) / (c * P) if c * P else 1)
        return R * H * mp.exp(-c * P) / (1 + crowding), k * c * P / c_h * mp.log1p(crowding)
    V = {"pupal": R * H * survival(growth, H, p), "egg": R * H, "simultaneous": H}[timing]
    z = hazard(escape, V, P, p)
    f = mu + (1 - mu) * mp.exp(-z)
    hosts = {
        "pupal": V * f,
        "egg": V * f * survival(growth, H * f, p),
        "simultaneous": R * H * survival(growth, H, p) * f,
    }[timing]
    return hosts, -k * V * (1 - mu) * mp.expm1(-z)
