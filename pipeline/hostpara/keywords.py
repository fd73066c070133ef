"""Matching what a user typed against the words that are allowed."""

import difflib
import re
from collections.abc import Iterable

from hostpara_kernels.symbolic.parse import plain, spelled


def folded(word: str) -> str:
    """What is left of a keyword without its case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", spelled(plain(word))).casefold()


def keyword(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` spells, in any case and with any separators."""
    return next((choice for choice in choices if folded(choice) == folded(word)), None)


def closest(word: str, choices: Iterable[str]) -> str | None:
    choices = list(choices)
    by_folded = {folded(choice): choice for choice in choices}
    close = difflib.get_close_matches(folded(word)[:100], by_folded, 1)
    return keyword(word, choices) or (by_folded[close[0]] if close else None)


def suggestion(word: str, choices: Iterable[str], what: str = "choices") -> str:
    choices = list(choices)
    listing = f"The {what} are {', '.join(choices)}" if choices else f"There are no {what}"
    close = closest(word, choices)
    return f"Did you mean {close}? {listing}" if close else listing
