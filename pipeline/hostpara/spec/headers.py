"""What each column of a table of cases stands for, and the name that it gets in the results."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping

from hostpara.keywords import closest, folded
from hostpara_kernels.symbolic.parse import MAX_NAME, meant, plain

# By difflib's ratio: "muu" is this close to mu and "growht" to growth, but "time" not to timing.
_NEARLY_EQUAL = 0.8
_UNITS = re.compile(r"\s*[(\[].*")


def parameter_named(header: str, parameters: Collection[str]) -> str | None:
    """The parameter that a header spells exactly, if perhaps in Greek."""
    name = meant(plain(header), parameters)
    return name if name in parameters else None


def nearly_named(header: str, names: Iterable[str], wanted: Collection[str] = ()) -> str | None:
    """The name that a header may be a slip for. Less will do for one that is `wanted`."""
    by_outline = {_outline(name): name for name in names}
    brackets = re.findall(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]", header)
    if inside := [x for x in brackets if parameter_named(x, by_outline.values())]:
        return parameter_named(inside[0], by_outline.values())
    outline = _outline(_UNITS.sub("", header))
    close = difflib.get_close_matches(outline, by_outline, n=1, cutoff=_NEARLY_EQUAL)
    return by_outline[close[0]] if close else closest(header, wanted)


def named_within(header: str, names: Collection[str]) -> str | None:
    """The name that is one of a header's words, as in "carrying capacity K"."""
    found = (parameter_named(word, names) for word in re.findall(r"\w+", header))
    return next(filter(None, found), None)


def _outline(word: str) -> str:
    """Without case, punctuation and doubled letters, and with the letter O as a zero."""
    letters = re.sub(r"\W", "", folded(word[: 2 * MAX_NAME])).replace("o", "0")
    return re.sub(r"(.)\1+", r"\1", letters)


def coordinate_names(
    headers: Iterable[str], taken: Collection[str], prefix: str
) -> Mapping[str, str]:
    """A name for each of these columns that can be a folder's, and is no other array's.

    Names that differ only in case count as equal, as they do on macOS and Windows.
    """
    used, names = {name.casefold() for name in taken}, {}
    for header in headers:
        word = re.sub(r"\W+", "_", header).strip("_")[:MAX_NAME] or "column"
        name, count = word, 1
        while name.casefold() in used:
            name, count = f"{prefix}_{word}" + (f"_{count}" if count > 1 else ""), count + 1
        names[header] = name
        used.add(name.casefold())
    return names
