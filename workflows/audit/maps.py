"""The textbook equations, one generation at a time. They share no code with hostpara.

Each takes the logarithms of the states, the generation and the parameters, and returns the next
logarithms. Capitals are logarithms here (but for the parameters), and so is a hazard Z. K = k = 1.
"""

import math

from logs import NEGLIGIBLE, add, attacked, exp, inlined, ln, log_log1p, quotient
from numpy.typing import NDArray

Logs = tuple[complex, ...]
# After a relative step this small, the error of Newton's method is rounding.
CONVERGED = 1e-9


@inlined
def escaped(Z: complex, mu: float) -> complex:
    return add(ln(mu), ln(1 - mu) - exp(Z))


@inlined
def ricker_hosts(H: complex, R: float) -> complex:
    return H + ln(R) * (1 - exp(H))


@inlined
def beverton_holt_hosts(H: complex, R: float) -> complex:
    return ln(R) + H - add(0.0, ln(R - 1) + H)


@inlined
def ricker(x: NDArray, t: int, R: float, c: float, mu: float) -> Logs:
    H, P = x
    V, Z = ricker_hosts(H, R), ln(c) + P
    return V + escaped(Z, mu), V + ln(1 - mu) + attacked(Z)


@inlined
def beverton_holt(x: NDArray, t: int, R: float, c: float) -> Logs:
    H, P = x
    V, Z = beverton_holt_hosts(H, R), ln(c) + P
    return V - exp(Z), V + attacked(Z)


@inlined
def larval(x: NDArray, t: int, R: float, c: float) -> Logs:
    H, P = x
    Z = ln(c) + P
    crowding = ln(R - 1) + H + (attacked(Z) - Z)  # log(w - 1)
    return ln(R) + H - exp(Z) - add(0.0, crowding), Z - ln((R - 1) / R) + log_log1p(crowding)


@inlined
def hassell(x: NDArray, t: int, R: float, c: float, q: float, cv: float) -> Logs:
    H, P = x
    V, Z = ln(R) + H, log_log1p(ln(c * cv**2) + P) - ln(cv**2)
    survival = -q * add(0.0, ln(R ** (1 / q) - 1) + H - exp(Z))
    return V - exp(Z) + survival, V + attacked(Z)


@inlined
def hill(x: NDArray, t: int, R: float, c: float, q: float, Th: float) -> Logs:
    H, P = x
    V = ln(R) + H - add(0.0, ln(R - 1) + q * H)
    Z = ln(c) + P - add(0.0, ln(c * Th) + V)
    return V - exp(Z), V + attacked(Z)


@inlined
def type3(x: NDArray, t: int, R: float, c: float, Th: float, b: float) -> Logs:
    H, P = x
    Z = ln(c) + H + P - add(add(0.0, ln(b) + H), ln(c * Th) + 2 * H)
    return beverton_holt_hosts(H, R) - exp(Z), H + attacked(Z)


@inlined
def interference(x: NDArray, t: int, R: float, c: float, m: float, mu: float) -> Logs:
    H, P = x
    Z = ln(c) + (1 - m) * P
    return ln(R) + H + escaped(Z, mu), H + ln(1 - mu) + attacked(Z)


@inlined
def stages(x: NDArray, t: int, F: float, s: float, p: float, c: float) -> Logs:
    J, A, P = x
    Z = ln(c) + P
    return ln(F) + A - exp(A), add(ln(s) + J - exp(Z), ln(p) + A), J + attacked(Z)


@inlined
def broods(x: NDArray, t: int, F: float, s: float, b: float) -> Logs:
    J, A = x
    return ln(F) + A - b * exp(J), ln(s) + J - exp(J) - b * exp(A)


@inlined
def declining(x: NDArray, t: int, F: float, s: float, p: float) -> Logs:
    E, L, A = x
    return ln(F) + A, ln(s) + E - add(0.0, E), add(ln(s) + L, ln(p) + A)


@inlined
def patches(x: NDArray, t: int, R: float, c: float, size: float, dh: float, dp: float) -> Logs:
    H1, P1, H2, P2 = x
    V1, V2 = ricker_hosts(H1, R), ricker_hosts(H2 - ln(size), R) + ln(size)
    Z1, Z2 = ln(c) + P1, ln(c) + P2
    H1, P1, H2, P2 = V1 - exp(Z1), V1 + attacked(Z1), V2 - exp(Z2), V2 + attacked(Z2)
    return mixed(H1, H2, dh), mixed(P1, P2, dp), mixed(H2, H1, dh), mixed(P2, P1, dp)


@inlined
def mixed(here: complex, there: complex, share: float) -> complex:
    return add(ln(1 - share) + here, ln(share) + there)


@inlined
def lag(x: NDArray, t: int, R: float, c: float, w: float) -> Logs:
    H, P, L = x
    V, Z = ricker_hosts(H, R), ln(c) + mixed(P, L, w)
    return V - exp(Z), V + attacked(Z), P


@inlined
def two_parasitoids(x: NDArray, t: int, R: float, a: float, b: float, k: float) -> Logs:
    H, P, Q = x
    V = ricker_hosts(H, R)
    ZP, ZQ = ln(k) + log_log1p(ln(a / k) + P), ln(k) + log_log1p(ln(b / k) + Q)
    return V - exp(ZP) - exp(ZQ), V + attacked(ZP), V - exp(ZP) + attacked(ZQ)


@inlined
def forced(x: NDArray, t: int, r: float, e: float, n: float) -> Logs:
    (N,) = x
    return (N + r + e * math.cos(2 * math.pi * (t % int(n)) / n) - exp(N),)


@inlined
def forced_parasitoid(x: NDArray, t: int, r: float, e: float, n: float, c: float) -> Logs:
    H, P = x
    V, Z = H + r + e * math.cos(2 * math.pi * (t % int(n)) / n) - exp(H), ln(c) + P
    return V - exp(Z), V + attacked(Z)


@inlined
def delayed(x: NDArray, t: int, r: float, c: float, tau: float) -> Logs:
    """The host's last three values follow its present one."""
    H, H1, H2, _, P = x
    V, Z = H + r * (1 - exp(x[int(tau)])), ln(c) + P
    return V - exp(Z), H, H1, H2, V + attacked(Z)


@inlined
def sprayed(x: NDArray, t: int, R: float, c: float, ET: float, p: float) -> Logs:
    H, P = x
    V, Z = ricker_hosts(H, R) + (ln(1 - p) if H.real > ln(ET) else 0.0), ln(c) + P
    return V - exp(Z), V + attacked(Z)


@inlined
def season(x: NDArray, t: int, R: float, c: float, Th: float) -> Logs:
    """Type II attack on hosts that it depletes integrates to z + c Th V (1 - e^-z) = c P.

    That is Rogers's random predator equation. It is concave, so Newton's method rises to its root.
    """
    H, P = x
    V = beverton_holt_hosts(H, R)
    Z = ln(c) + P - add(0.0, ln(c * Th) + V)
    if Z.real > NEGLIGIBLE:
        search, handling, z, change = c * exp(P), c * Th * exp(V), math.exp(Z.real), math.inf + 0j
        while abs(change.real) > CONVERGED * z:
            share = -math.expm1(-z)
            change = quotient(search - z - share * handling, 1 + handling.real * (1 - share) + 0j)
            z += change.real
        Z = complex(math.log(z), change.imag / z)
    return V - exp(Z), V + attacked(Z)


@inlined
def mean_log_ricker_hosts(R: float, generations: int) -> float:
    """The mean of log H without parasitoids. With log c, it is a rare parasitoid's exponent."""
    H, total = math.log(0.5), 0.0
    for _ in range(generations):
        H += math.log(R) * (1 - math.exp(H))
        total += H
    return total / generations
