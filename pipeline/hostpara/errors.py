"""The errors that users see."""


class HostparaError(Exception):
    """A run that could not finish. The message says what to do next."""


class InputError(HostparaError, ValueError):
    """Bad input, found before any work. The message names the key and the mend."""


class UnfinishedWarning(UserWarning):
    """A store was opened in which some points are not computed yet."""
