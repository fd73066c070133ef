"""Densities beyond the range of a float. Every method's way of coping with them is here.

Population cycles pass through troughs such as 1e-568 and recover, where a float ends at 1e-308.

    wide, levels   for iterating a map: a float with a separate power of two, which rounds just as
                   ordinary arithmetic does and costs little more
    depths         for lattices: a float that stays above underflow, and the power of two it lacks
    logarithms     for solving and integrating, where a step in log x also keeps x positive
    limits         where even these end, and where ordinary floats do
"""
