"""From the bytes of a text file to UTF-8.

A legacy code page leaves no mark, and a few labels are too little for statistics. So a page is
chosen only on evidence, and a warning says what was made of the file.
"""

import codecs
import re
import warnings
from typing import Any

from hostpara.errors import HostparaWarning
from hostpara.spec.names import Refusal, shown
from hostpara.spec.reading import marked_encoding
from hostpara.spec.tables.layout import IsExpected
from hostpara.spec.tables.origin import Origin

_WESTERN = "cp1252"
_WESTERN_ALPHABETS = ("àâæçèéêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åæøäöé")
# For each page of Latin letters, those beyond ASCII that one word may mix.
_ALPHABETS = {
    _WESTERN: _WESTERN_ALPHABETS,
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíľĺňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
    "mac_roman": _WESTERN_ALPHABETS,
    "cp850": _WESTERN_ALPHABETS,
}
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866")
_EAST_ASIAN = ("cp932", "euc_jp", "gb18030", "cp950", "cp949")
_PAGES = (*_ALPHABETS, *_OTHER_SCRIPTS, *_EAST_ASIAN)

_JOINERS = "µ’–—×·…\u00a0\u00ad"
_SYMBOLS = _JOINERS + "°º±¹²³¼½¾‰‘“”„«»€£§©®™•†¿¡"
_WORD = re.compile(rf"[^\W\d_{_SYMBOLS}]+")
_SYMBOL_IN_WORD = re.compile(rf"{_WORD.pattern}(?![{_JOINERS}])[{_SYMBOLS}][^\W\d_]")
_BEYOND_ASCII = re.compile(rb"[\x80-\xff]")
# No Latin word has so many accented letters in a row, while words of other scripts do.
_FOREIGN_RUN = 4
# Lines with letters beyond ASCII that are examined, and the bytes of each.
_MOST_LINES, _LONGEST_LINE = 500, 10_000
# With fewer bytes beyond ASCII, the frequencies of letters say little.
_FEWEST_FOR_STATISTICS = 100
_MOST_READINGS_SHOWN = 4
# Headers are among the first so many cells beyond ASCII.
_HEADERS_WITHIN = 20


class GuessedEncodingWarning(HostparaWarning):
    """The letters of a table were read in a code page that the file does not declare."""


def as_utf8(data: bytes, origin: Origin, stated: Any, is_expected: IsExpected) -> bytes:
    encoding = marked_encoding(data)
    if stated is not None:
        stated = _checked(stated)
        # A file that was saved anew with a mark knows better than the sweep file.
        has_mark = data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        encoding = encoding if has_mark else stated
    if encoding is None:
        if data.isascii() or _decoded(data, "utf-8") is not None or b"\0" in data.rstrip(b"\0"):
            return data
        encoding = _guessed(data, origin, is_expected)
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding, errors="replace")
        line = len(re.findall(r"\r\n?|\n", before)) + 1
        raise _refusal(origin, f"line {line} is not text in {encoding}") from None


def _checked(stated: Any) -> str:
    try:
        "R".encode(stated)
    except (LookupError, TypeError, ValueError):
        raise Refusal(
            ("cases", "encoding"),
            f'unknown encoding {shown(stated)}; give one such as "utf-8", "cp1252" or "shift_jis"',
        ) from None
    return str(stated)


def _refusal(origin: Origin, problem: str) -> Refusal:
    return Refusal(
        ("cases", "encoding"),
        f"{origin.name}: {problem}; save the file as CSV UTF-8, "
        'or name its encoding under [cases], as in encoding = "cp1252"',
    )


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _foreign_cells(data: bytes) -> list[bytes]:
    """The first distinct cells with bytes beyond ASCII."""
    data = data.replace(b"\r", b"\n") + b"\n"
    cells: list[bytes] = []
    end = 0
    for _ in range(_MOST_LINES):
        if not (found := _BEYOND_ASCII.search(data, end)):
            break
        start = max(data.rfind(b"\n", 0, found.start()) + 1, found.start() - _LONGEST_LINE)
        end = data.find(b"\n", found.start())
        cells += re.split(rb'[,;\t"]', data[start : min(end, found.start() + _LONGEST_LINE)])
    return list(dict.fromkeys(cell.strip() for cell in cells if not cell.isascii()))


def _guessed(data: bytes, origin: Origin, is_expected: IsExpected) -> str:
    cells = _foreign_cells(data)
    if 2 * sum(_decoded(cell, "utf-8") is not None for cell in cells) >= len(cells):
        stray = next((cell for cell in cells if _decoded(cell, "utf-8") is None), b"")
        example = f" at {shown(stray.decode(errors='replace'))}" if stray else ""
        raise _refusal(origin, f"mixes UTF-8 with another encoding{example}")
    sample = b"\n".join(cells)
    texts = {page: text for page in _PAGES if (text := _decoded(sample, page)) is not None}
    # A page in which a cell is a parameter, such as µ, rules out those in which none is.
    naming = {
        page: text
        for page, text in texts.items()
        if any(map(is_expected, re.split(r"[\n|]", text)[:_HEADERS_WITHIN]))
    }
    texts = naming or texts
    likely = [page for page in texts if page in _ALPHABETS and _is_latin(texts[page], page)]
    if _WESTERN in likely:
        likely = [_WESTERN]  # by far the most common, and never to be told from all its rivals
    likely = likely or (list(texts) if len(texts) == 1 else _by_statistics(sample, list(texts)))
    if len({texts[page] for page in likely}) != 1:
        raise _refusal(origin, f"is not UTF-8{_rivals(texts, likely or list(texts))}")
    page = likely[0]
    if doubtful := [x for x in texts[page].split("\n") if not x.replace("µ", "").isascii()]:
        warnings.warn(
            f"{origin.name} is not UTF-8, and was read as {page}, which gives "
            f'{shown(doubtful[0])}. If that is right, add encoding = "{page}" to [cases]; '
            "if not, save the file as CSV UTF-8",
            GuessedEncodingWarning,
            stacklevel=1,
        )
    return page


def _is_latin(text: str, page: str) -> bool:
    """Whether each word could be one of a language that is written in this page."""
    if _SYMBOL_IN_WORD.search(text):
        return False
    if any(not c.isascii() and c not in _SYMBOLS for c in _WORD.sub("", text)):
        return False
    for word in _WORD.findall(text):
        accented = [letter for letter in word if not letter.isascii()]
        if not accented:
            continue
        if len(accented) == len(word) > 1 or re.search(rf"[^\0-\x7f]{{{_FOREIGN_RUN}}}", word):
            return False
        if not word.isupper() and any(c.isupper() and not c.isascii() for c in word[1:]):
            return False
        if not any(set(accented) <= {*letters, *letters.upper()} for letters in _ALPHABETS[page]):
            return False
    return True


def _by_statistics(sample: bytes, pages: list[str]) -> list[str]:
    """The pages that fit, the best first; only the best if there is enough text to trust it."""
    from charset_normalizer import from_bytes

    known = {codecs.lookup(page).name: page for page in pages}
    matches = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False)
    names = [codecs.lookup(match.encoding).name for match in matches]
    fitting = [known[name] for name in names if name in known]
    is_enough = len(_BEYOND_ASCII.findall(sample)) >= _FEWEST_FOR_STATISTICS
    return fitting[:1] if is_enough else fitting


def _rivals(texts: dict[str, str], pages: list[str]) -> str:
    """How the first cell on which the pages differ reads in each."""
    for cells in zip(*(texts[page].split("\n") for page in pages), strict=False):
        readings: dict[str, str] = {}
        for cell, page in zip(cells, pages, strict=True):
            readings.setdefault(cell, f"{shown(cell)} in {page}")
        if len(readings) > 1:
            return ", and may say " + " or ".join(list(readings.values())[:_MOST_READINGS_SHOWN])
    return ""
