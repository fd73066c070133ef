"""Typed models that several tests share, since each costs some seconds to compile."""

import hostpara

# A two-year insect. Juveniles compete with each other, and by b with the other brood's adults.
BROODS = {"J": "F*A", "A": "s*J*exp(-c*(J + b*A)) + p*A"}
# Ricker hosts, and a parasitoid that attacks a generation after it is born.
LAGGED = {"H": "R*H*exp(-log(R)*H/K - c*Q)", "P": "R*H*exp(-log(R)*H/K)*(1 - exp(-c*Q))", "Q": "P"}
# Two patches, with migration written as a share of the difference.
PATCHES = {
    "h1": "l*H1/(1 + (l - 1)*H1)*exp(-P1)",
    "h2": "l*H2/(1 + (l - 1)*H2)*exp(-P2)",
    "p1": "g*H1/(1 + (l - 1)*H1)*(1 - exp(-P1))",
    "p2": "g*H2/(1 + (l - 1)*H2)*(1 - exp(-P2))",
    "H1'": "h1 - (h1 - h2)*eh",
    "P1'": "p1 - (p1 - p2)*ep",
    "H2'": "h2 + (h1 - h2)*eh",
    "P2'": "p2 + (p1 - p2)*ep",
}
IN_PATCHES = {"l": 4, "eh": 0.1, "ep": 0.1, "H10": 1.3, "P10": 0.4, "H20": 0.2, "P20": 0.2}
# The larval model in its closed form, which is 0/0 at P = 0.
CLOSED_FORM = {
    "w": "1 + z*R*H*(1 - exp(-c*P))/P",
    "H'": "R*H*exp(-c*P)/w",
    "P'": "P*log(w)/z",
}
FORCED = {"N": "N*exp(r*(1 + e*cos(2*pi*t/n)) - N)", "t": "mod(t + 1, n)"}
# Rosenzweig and MacArthur's model, with a scavenger Q that affects neither.
SCAVENGED = {
    "a": "c*H*P/(1 + c*Th*H)",
    "dH/dt": "r*H*(1 - H/K) - a",
    "dP/dt": "a - gamma*P",
    "dQ/dt": "Q*(b*H - 1 - Q)",
}
RATES = {"r": 0.5, "c": 1, "Th": 0.5, "gamma": "2/3", "b": 0.5}
OUTPUTS = {"outputs": {"both": "H + P", "outbreak": "H > 2"}}


def run(equations, parameters, analysis="dynamics", model=None, **options):
    sweep = {"model": {"equations": equations, **(model or {})}, "parameters": parameters}
    return hostpara.run(sweep | {analysis: options})
