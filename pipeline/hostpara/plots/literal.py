"""Text from a store, as Matplotlib must be given it to show it as it is."""

import re
from functools import cache

from matplotlib import font_manager, rcParams

# What stands for a letter that no font in use has. It would be an empty box, and a warning.
CODE_POINT = re.compile(r"<U\+[0-9A-F]{4,}>")
MISSING_LETTERS = (
    "Letters that the font lacks are given by number; add a font to font.family in matplotlibrc."
)


def literal(text: str) -> str:
    """On one line, with no mathematics between dollar signs and no letter that cannot be drawn."""
    text = re.sub(r"[^\S\xa0]", " ", text).replace("$", r"\$")
    if text.isascii() and text.isprintable():
        return text
    known = _letters(tuple(rcParams["font.family"]))
    return "".join(x if ord(x) in known else f"<U+{ord(x):04X}>" for x in text)


@cache
def _letters(families: tuple[str, ...]) -> set[int]:
    files = [font_manager.findfont(font_manager.FontProperties(family=[x])) for x in families]
    return {code for file in files for code in font_manager.get_font(file).get_charmap()}
