"""Equilibria of maps and flows, their stability, and the thresholds at which that changes.

    finding        the one way to get equilibria: `along_branch` if the model offers a branch, and
                   else by `newton_search` of its `equations`, from its `guesses`
    forcing        what an equilibrium means when the equations change with time
    equilibrium    what is known of each; `stability` and `jury` judge it
    hosts_alone    the hosts' own equilibrium, and whether a parasitoid can invade it
    branches       equilibria as one parameter varies, with their `crossings` and `open_ends`
    suppression    the range of attack rates that is stable; for any model, by `stable_stretches`
    dispersal      stability on a torus

`options`, `along`, `forcing`, `host_formulas` and `attack_rates` import no compiler, so that
planning can use them.
"""
