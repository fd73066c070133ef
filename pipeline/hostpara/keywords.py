"""Matching what a user typed against the words that are allowed."""

import difflib
import re
from collections.abc import Collection, Hashable, Iterable

from hostpara.errors import InputError

# Comparing takes time that grows with the square of the length, and no keyword is this long.
_MOST_LETTERS = 100


def folded(word: str) -> str:
    """What is left of a keyword without its case, spaces, hyphens and underscores."""
    # The parser loads SymPy, which the command line and the plots otherwise do without.
    from hostpara_kernels.symbolic.parse import plain, spelled

    return re.sub(r"[\s_-]", "", spelled(plain(word))).casefold()


def keyword(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` spells, in any case and with any separators."""
    return next((choice for choice in choices if folded(choice) == folded(word)), None)


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` spells or most resembles; None if none is close."""
    choices = list(choices)
    by_folded = {folded(choice): choice for choice in choices}
    close = difflib.get_close_matches(folded(word)[:_MOST_LETTERS], by_folded, n=1)
    return keyword(word, choices) or (by_folded[close[0]] if close else None)


def suggestion(word: str, choices: Iterable[str], what: str = "choices") -> str:
    """The end of a message: the closest choice, if there is one, and then all of them."""
    choices = list(choices)
    listing = f"The {what} are {', '.join(choices)}" if choices else f"There are no {what}"
    close = closest(word, choices)
    return f"Did you mean {close}? {listing}" if close else listing


def as_known(word: str, names: Collection[Hashable]) -> str:
    """The name that `word` stands for, as μ does for mu; failing that, itself."""
    if word in names or not isinstance(word, str):
        return word
    from hostpara_kernels.symbolic.parse import meant, plain

    name = meant(plain(word), list(map(str, names)))
    return name if name in names else word


def checked_choice(word: str, choices: Iterable[Hashable], what: str) -> str:
    """The choice that `word` is, as by `as_known`. Otherwise an error names the closest and all."""
    names = [str(choice) for choice in choices]
    if (name := as_known(word, names)) in names:
        return name
    close = closest(str(word), names)
    guess = f"; did you mean `{close}`?" if close else "."
    listing = f"The choices are {', '.join(names)}" if names else "There is none to choose from"
    raise InputError(f"there is no {what} `{word}`{guess} {listing}")


def as_list(words: str | Iterable[str] | None) -> list[str]:
    """An argument that takes one word, several or none, as a list without repeats."""
    return [words] if isinstance(words, str) else list(dict.fromkeys(words or ()))
