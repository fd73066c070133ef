"""Warnings as plain lines, without Python's file names and source."""

import contextlib
import sys
import warnings
from collections.abc import Iterator

from hostpara.errors import HostparaWarning


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """They are printed at the end, also ahead of an error that they may explain."""
    with warnings.catch_warnings(record=True, action="always", category=HostparaWarning) as caught:
        try:
            yield
        finally:
            ours = (str(x.message) for x in caught if issubclass(x.category, HostparaWarning))
            for message in dict.fromkeys(ours):
                print(f"warning: {message}", file=sys.stderr)
