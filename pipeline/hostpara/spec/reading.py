"""From the bytes of a sweep file, however it was saved and typed, to plain data."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from hostpara.errors import InputError
from hostpara.keywords import folded, suggestion
from hostpara.spec.names import Key, comma_trouble
from hostpara_kernels.symbolic.parse import DASHES, INVISIBLE, plain

MAX_BYTES = 4 * 2**20

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes. Text may open with a few letters such as μ, which have no zero byte in UTF-16.
_UTF16_SHOWS_WITHIN = 16
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„‟«»″", '"')
    | dict.fromkeys("‘’‚‛′", "'")
    | dict.fromkeys(DASHES, "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f", " ")
    | dict.fromkeys(INVISIBLE + "\x1a", "")
)
_PIECE = re.compile(
    r"""(?P<string>"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
    r"|(?P<comment>#.*)"
    r"""|(?P<word>[^\s=,\[\]{}#"']++(?:'(?=[ \t]*=))?)(?P<assigned>[ \t]*=)?"""
)
# N[t+1] = "..." and its kin, whose brackets no bare key may have.
_NEXT_VALUE_KEY = re.compile(r"(?m)^([ \t]*)(\w+[ \t]*[(\[{][ \t]*t[-+ \t\d]*[)\]}])[ \t]*=")
_HEADER = re.compile(r"\s*\[([^\[\],=]+)\]\s*(#.*)?")
# [1,5, 2,5] is valid TOML, but its spacing says that it means [1.5, 2.5].
_COMMA_LIST = re.compile(r"\[\s*+(?:[-+]?\d++(?:,\d++)?,\s++)++[-+]?\d++(?:,\d++)?\s*+\]")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zeros of UTF-16 give away."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    zero = data.find(b"\0", 0, _UTF16_SHOWS_WITHIN)
    if zero < 0 or (zero > 1 and not data[zero:].strip(b"\0")):
        return None
    return "utf-16-le" if zero % 2 else "utf-16-be"


def read_text(path: Path) -> str:
    """The file's text, with plain quotes, minus signs, spaces and line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        nearby = sorted(other.name for other in path.parent.glob("*.toml"))[:20]
        advice = suggestion(path.name, nearby, "sweep files there") if nearby else "Check the path"
        raise InputError(f"{path}: no such file. {advice}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}); give a sweep file") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{path}: is larger than {MAX_BYTES >> 20} MB, the limit for a sweep file; "
            "give long axes as { start, stop, num }"
        )
    # Bytes of a legacy code page become U+FFFD, which only a comment may hold.
    text = data.decode(marked_encoding(data) or "utf-8", errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", text).rstrip("\0").translate(_TYPOGRAPHY)
    if not text.strip():
        raise InputError(f"{path}: the file is empty; `hostpara examples` has some to start from")
    # The fence comes along when an example is copied from a README.
    return re.sub(r"(?m)^```(toml)?[ \t]*$", "", text)


def parse_text(text: str, origin: str) -> dict[str, Any]:
    lines = text.split("\n")

    def refusal(line: int, problem: str) -> InputError:
        return InputError(f"{origin}, line {line}: {problem}\n    {lines[line - 1].strip()[:100]}")

    strict = "".join(_strict(part) for part in _sections(text))
    if "\ufffd" in strict or "\0" in strict:
        line = re.split("[\ufffd\0]", strict)[0].count("\n") + 1
        raise refusal(line, "a character is in an unknown encoding; save the file as UTF-8 text")
    for found in _COMMA_LIST.finditer(strict):
        if re.search(r"\d,\d", found[0]):
            raise refusal(
                strict.count("\n", 0, found.start()) + 1,
                "this list may hold decimal commas; write decimals with a point, "
                "and put a space after every comma between values",
            )
    try:
        return tomllib.loads(strict)
    except (ValueError, RecursionError) as error:
        at = re.search(r" \(at (?:line (\d+).*|end of document)\)", str(error))
        if at is None:
            raise InputError(f"{origin}: holds a number too long or a list too deep") from None
        line = int(at[1] or text.rstrip().count("\n") + 1)
        raise refusal(line, _diagnosis(lines[line - 1], str(error)[: at.start()])) from None


def parse_value(text: str) -> Any:
    """The right side of `--set KEY=VALUE`: a TOML value, or else the text itself."""
    text = text.translate(_TYPOGRAPHY).strip()
    try:
        return parse_text(f"value = {text}", "")["value"]
    except InputError as error:
        if text.startswith(("[", "{", '"', "'")):
            raise InputError(str(error).partition(": ")[2].partition("\n")[0]) from None
        return text


def line_of(key: Key, text: str) -> int | None:
    """The line that sets the key, or failing that the nearest table that would hold it."""
    best, best_rank = None, (0, 0)
    section: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.fullmatch(line):
            path = section = _path(header[1])
        elif "=" in line.partition("#")[0]:
            path = section + _path(line.partition("=")[0])
        else:
            continue
        pairs = list(zip(path, key, strict=False))
        if len(path) <= len(key) and all(folded(a) == folded(b) for a, b in pairs):
            # K and k are both there to be found, so the exact spelling wins.
            rank = (len(path), sum(a == b for a, b in pairs))
            if rank > best_rank:
                best, best_rank = number, rank
    return best


def _path(dotted: str) -> list[str]:
    return [part.strip(" \t\"'") for part in dotted.split(".")]


def _sections(text: str) -> list[str]:
    """The text cut into table headers, which are at the odd places, and what lies between."""
    return re.split(r"(?m)^([ \t]*\[[\w. \t]*[^\W\d][\w \t]*\])(?=[ \t]*(?:#|$))", text)


def _strict(text: str) -> str:
    """TOML for what people type instead: μ = .5, H' = "...", growth = ricker, q = Inf."""

    def quoted(dotted: str) -> str:
        return ".".join(f'"{part.strip()}"' for part in dotted.split("."))

    if header := re.fullmatch(r"[ \t]*\[([\w. \t]+)\]", text):
        return f"[{quoted(header[1])}]"

    text = _NEXT_VALUE_KEY.sub(r'\1"\2" =', text)

    def corrected(piece: re.Match[str]) -> str:
        word = piece["word"]
        if word is None:
            return piece["string"] or ""
        if piece["assigned"]:
            return piece[0] if re.fullmatch(r"[\w.-]+", word, re.A) else f"{quoted(word)} ="
        if word.lower() in ("true", "false"):
            return word.lower()
        if re.fullmatch(r"[-+]?(\.\d+|\d+\.)([eE][-+]?\d+)?|[^\W\d][\w-]*|[-+]Inf", plain(word)):
            return f'"{word}"'
        return piece[0]

    return _PIECE.sub(corrected, text)


def _diagnosis(line: str, complaint: str) -> str:
    line = _PIECE.sub(lambda piece: "" if piece["comment"] else piece[0], line)
    value = line.partition("=")[2].strip()
    with_points = re.sub(r"(?<=\d),(?=\d)", ".", value).replace(";", ",")
    if (trouble := comma_trouble(line)) and (_is_toml(with_points) or "=" not in line):
        return trouble
    if "overwrite" in complaint or "twice" in complaint or "Duplicate" in complaint:
        return "this is given twice; remove one"
    if "=" not in line and "[" not in line and "]" not in line:
        return "expected NAME = VALUE or a [table]; start a comment with #"
    if "=" in line and not value:
        return "the value is missing; add it after ="
    if _is_toml(f"[{value}]"):
        return "several values need brackets, as in [1, 2, 3]"
    if re.match(r"""(?![\[{"']).*[-+*/^(]""", value):
        return 'a formula needs quotes, as in d_p = "1 - d_h"'
    return f"this is not valid TOML ({complaint}); check its quotes, commas and brackets"


def _is_toml(value: str) -> bool:
    try:
        tomllib.loads(_strict(f"value = {value}"))
    except (ValueError, RecursionError):
        return False
    return True
