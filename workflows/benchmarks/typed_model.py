"""What it costs to type a built-in model out as equations.

Each pair runs `[dynamics]` over the same grid on one core, and must find the same classes.
"""

import time
from typing import Any

import numpy as np

import hostpara

GRID = {
    "R": {"start": 1.5, "stop": 12, "num": 64},
    "c": {"start": 0.5, "stop": 60, "num": 64, "scale": "log"},
    "K": 1,
    "k": 1,
    "mu": [0, 0.1],
    "H0": 0.5,
    "P0": 0.1,
}
# Survival as a paper prints it, and the parameters that it adds.
SURVIVALS = {
    "beverton_holt": ("1/(1 + (R - 1)*H/K)", {}),
    "ricker": ("R^(-H/K)", {}),
    "hassell": ("(1 + (R^(1/q) - 1)*H/K)^(-q)", {"q": 3}),
}
REPEATS = 3


def typed(survival: str) -> dict[str, Any]:
    return {
        "define": {"V": f"R*H*{survival}", "f": "mu + (1 - mu)*exp(-c*P)"},
        "equations": {"H": "V*f", "P": "k*V*(1 - f)"},
    }


def timed(model: dict[str, Any], parameters: dict[str, Any]) -> tuple[float, np.ndarray]:
    started = time.process_time()
    sweep = {"model": model, "parameters": parameters, "dynamics": {}}
    classes = hostpara.run(sweep, workers=1, progress=False).dynamics_class.values
    return time.process_time() - started, classes


def main() -> None:
    print(f"{'growth':<14} {'built-in':>9} {'typed':>9} {'ratio':>6} {'same class':>11}")
    for growth, (survival, more) in SURVIVALS.items():
        models = [{"growth": growth}, typed(survival)]
        # The first round compiles, so the fastest of each is taken.
        rounds = [[timed(model, GRID | more) for model in models] for _ in range(1 + REPEATS)]
        built_in, own = np.min([[seconds for seconds, _ in pair] for pair in rounds], axis=0)
        same = np.mean(rounds[0][0][1] == rounds[0][1][1])
        print(f"{growth:<14} {built_in:>8.2f}s {own:>8.2f}s {own / built_in:>6.2f} {same:>11.2%}")
        # The two round differently, which can tip a point at the edge of chaos.
        if same < 0.99:
            raise SystemExit("the typed model and the built-in disagree")


if __name__ == "__main__":
    main()
