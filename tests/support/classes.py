import numpy as np


def words(variable):
    """A class variable's values by name."""
    return np.array(variable.attrs["flag_meanings"].split())[variable.values]
