"""Population models, each written once as SymPy expressions. Nothing here imports a compiler.

    description       `Model`: what every method is given
    parameter         a named number, and the range that it may take
    terms             the table of built-in growth, escape and timing terms
    life_cycle        a generation of hosts and parasitoids, made of one term of each sort
    coexistence       the closed-form branch of equilibria that any such life cycle has
    host_parasitoid   the model of a life cycle
    lotka_volterra    prey and predator in continuous time
    typed             a map or a flow that a user types
    typed_terms       a typed term in place of a built-in one
    variants          a typed model as it is at each point
    strides           a flow as a map
    environment       the noise that a model has of its own
    chance            a map in which any parameters are drawn, and individuals may be whole
    demography        a generation of whole individuals

A typed model's `typed_equations` are written out from their `definitions`, which may be `implicit`
or belong to `seasons`. Its `history` and its `forcing` become hidden states. Then its `clocks`,
`densities` and `species` are worked out. `typed_draws` keeps the random counts that were typed.
"""
