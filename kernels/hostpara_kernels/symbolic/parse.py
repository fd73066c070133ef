"""From text to an expression, through a whitelist of operators and functions."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache, reduce

import sympy as sp

from hostpara_kernels.symbolic import functions as fn
from hostpara_kernels.symbolic.draws import LAWS, Drawn
from hostpara_kernels.symbolic.guarded import ExpressionError, apply, number
from hostpara_kernels.symbolic.vocabulary import (
    COMPARISONS,
    FUNCTIONS,
    both,
    either,
    negation,
    quotient,
)

__all__ = ["ExpressionError", "canonical", "is_name", "meant", "parse", "plain", "spelled"]

# Far more than any model needs, and little enough that no text can stall the parser.
MAX_LENGTH = 4000
MAX_NESTING = 24
MAX_NAME = 64


_AND, _OR = ("and", "&", "&&"), ("or", "|", "||")
_IF = "write a choice as if(condition, value if it holds, value if not), as in if(x > 1, a, b)"
# What other languages have, and what to type instead.
_INSTEAD = {
    "?": _IF,
    "if": _IF,
    "else": _IF,
    "=": "to compare, write ==. The name that an expression defines goes before it, as its key",
    "<>": "write != for 'is not equal to'",
    "~=": "write != for 'is not equal to'",
}

DASHES = "−‐‑‒–—"
INVISIBLE = "\u00ad\u200b\u200e\u200f\u2060\ufeff"
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’", "'")
    | dict.fromkeys(INVISIBLE, "")
    | {"∞": "inf", "≤": "<=", "≥": ">=", "≠": "!="}
)
_NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}'?|\*\*|[<>=!~]=|<>|&&|\|\||\S")


def plain(text: str) -> str:
    """Text as a keyboard would give it: no typographic minus, superscript or micro sign."""
    text = re.sub("⁻?[⁰¹²³⁴-⁹]+", r"^\g<0>", text).translate(_TYPOGRAPHY)
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).strip()


def spelled(name: str) -> str:
    """The name with its Greek letters spelt out: μ is mu, and Δt is Deltat."""

    def word(letter: re.Match[str]) -> str:
        latin = unicodedata.name(letter[0], "").rpartition(" ")[2].replace("LAMDA", "LAMBDA")
        return latin.lower() if letter[0].islower() else latin.capitalize()

    return re.sub("[Α-Ωα-ω]", word, name)


def meant(name: str, known: Collection[str]) -> str:
    """The known name that this one stands for, as μ does for mu; failing that, itself."""
    if name in known:
        return name
    return next((other for other in known if spelled(other) == spelled(name)), name)


def is_name(text: str) -> bool:
    reserved = text in ("pi", "π", "inf", "nan") or text.startswith("_")
    return text.isidentifier() and len(text) <= MAX_NAME and not reserved


def canonical(text: str) -> str:
    """The same expression with standard spacing, so that equal formulas are equal strings."""
    tokens, spaced, follows_value = _tokens(text), [], False
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        is_binary = follows_value and token.lower() in ("+", "-", "=", *_AND, *_OR, *COMPARISONS)
        is_not = not follows_value and _negates(token, following)
        spaced.append(
            f" {token} " if is_binary else f"{token} " if is_not or token == "," else token
        )
        follows_value = not (is_binary or is_not) and (token == ")" or _starts_value(token, ""))
    return "".join(spaced)


@lru_cache(maxsize=1024)
def parse(text: str, with_past: bool = False) -> sp.Expr:
    """The expression, exactly as typed; `rewrite.stabilise` makes it safe from cancellation.

    Only `with_past` may it have values at other times, such as N[t - 1].
    """
    parser = _Parser(_tokens(text), with_past)
    expression = parser.expression()
    parser.expect("")
    return expression


def _tokens(text: str) -> list[str]:
    # Spaces do not count, so that the canonical form of a text within the limit is within it.
    if len(text) > 10 * MAX_LENGTH or len("".join(plain(text).split())) > MAX_LENGTH:
        raise ExpressionError(f"it is longer than {MAX_LENGTH} characters; name some of its parts")
    spelling = {"**": "^", "π": "pi", "[": "(", "]": ")", "{": "(", "}": ")"}
    return [spelling.get(token, token) for token in _TOKEN.findall(plain(text))]


def _negative(x: sp.Expr) -> sp.Expr:
    return apply(sp.Mul, sp.S.NegativeOne, x)


def _is_number(token: str) -> bool:
    return re.match(r"\.?[0-9]", token) is not None


def _starts_value(token: str, brackets: str = "(") -> bool:
    return re.match(rf"\.?\w|[{brackets}\w]", token) is not None


def _negates(token: str, following: str) -> bool:
    """A parameter may be called `not`, and then an operator follows it."""
    return token == "!" or (token.lower() == "not" and _starts_value(following, "(!"))


class _Parser:
    """Recursive descent, with the usual precedence: −x^2 is −(x^2), and a^b^c is a^(b^c)."""

    def __init__(self, tokens: list[str], with_past: bool) -> None:
        self.tokens, self.with_past = tokens, with_past
        self.position = 0
        self.nesting = 0

    @property
    def next(self) -> str:
        return self.ahead(0)

    def ahead(self, count: int) -> str:
        return "".join(self.tokens[self.position + count : self.position + count + 1])

    def take(self) -> str:
        token = self.next
        self.position += 1
        return token

    def expression(self) -> sp.Expr:
        result = self.conjunction()
        while self.next.lower() in _OR:
            self.take()
            result = either(result, self.conjunction())
        return result

    def conjunction(self) -> sp.Expr:
        result = self.negated()
        while self.next.lower() in _AND:
            self.take()
            result = both(result, self.negated())
        return result

    def negated(self) -> sp.Expr:
        count = 0
        while _negates(self.next, self.ahead(1)):
            self.take()
            count += 1
        return reduce(lambda x, _: negation(x), range(count), self.comparison())

    def comparison(self) -> sp.Expr:
        """a < b < c is a < b and b < c."""
        left, links = self.sum(), []
        while self.next in COMPARISONS:
            compare, right = COMPARISONS[self.take()], self.sum()
            links.append(compare(left, right))
            left = right
        return reduce(both, links) if links else left

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while self.next in ("+", "-"):
            terms.append(self.product() if self.take() == "+" else _negative(self.product()))
        return apply(sp.Add, *terms)

    def product(self) -> sp.Expr:
        factors = [self.signed()]
        while self.next in ("*", "/", "%"):
            operator, factor = self.take(), self.signed()
            if operator == "%":
                factors = [self.call("mod", [apply(sp.Mul, *factors), factor])]
            else:
                factors.append(factor if operator == "*" else quotient(sp.S.One, factor))
        return apply(sp.Mul, *factors)

    def signed(self) -> sp.Expr:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise ExpressionError(f"it nests more than {MAX_NESTING} deep; name some of its parts")
        if self.next in ("+", "-"):
            result = self.signed() if self.take() == "+" else _negative(self.signed())
        else:
            result = self.operand()
            if self.next == "^":
                self.take()
                result = apply(sp.Pow, result, self.signed())
        self.nesting -= 1
        return result

    def operand(self) -> sp.Expr:
        token = self.take()
        if token == "(":
            inner = self.expression()
            self.expect(")")
            return inner
        if _is_number(token):
            return number(float(token))
        if token == "pi":
            return sp.pi
        if not is_name(token.removesuffix("'")):
            found = f"'{token[:MAX_NAME]}'" if token else "the end"
            raise ExpressionError(f"expected a finite number, a name or '(', but found {found}")
        if self.next != "(":
            return fn.symbol(token)
        if token.lower() in LAWS:
            return self.draw(token)
        if token.lower() not in FUNCTIONS and self.ahead(1) == "t":
            return self.past(token)
        if token.lower() in ("and", "or", "not"):
            raise ExpressionError(f"write {token} as an operator, as in (a > 1 and not b > 2)")
        if token.lower() not in FUNCTIONS:
            known = [*FUNCTIONS, *(LAWS if self.with_past else ())]
            close = difflib.get_close_matches(token.lower(), known, 1)
            advice = f"did you mean {close[0]}?" if close else f"to multiply, write {token}*(...)."
            if self.with_past:
                advice += f" For an earlier value, write {token}[t - 1]."
            raise ExpressionError(
                f"{token} is not a function; {advice} The functions are {', '.join(known)}"
            )
        return self.call(token.lower(), self.arguments())

    def arguments(self) -> list[sp.Expr]:
        self.take()
        arguments = [self.expression()]
        while self.next == ",":
            self.take()
            arguments.append(self.expression())
        self.expect(")")
        return arguments

    def draw(self, name: str) -> sp.Expr:
        """A state may have the name of a law, and then its earlier values are no draws."""
        place, nesting, law = self.position, self.nesting, name.lower()
        if self.ahead(1) == "t":
            with suppress(ExpressionError):
                return self.past(name)
            self.position, self.nesting = place, nesting
        if not self.with_past:
            raise ExpressionError(f"{law} is a random count, which only a whole map can have")
        if len(arguments := self.arguments()) != LAWS[law].arguments:
            forms = "poisson(mean), binomial(trials, chance) or negative_binomial(mean, size)"
            raise ExpressionError(f"a random count is {forms}")
        if law == "binomial" and arguments[-1].is_Number and not 0 <= arguments[-1] <= 1:
            raise ExpressionError("in binomial(trials, chance), the chance is from 0 to 1")
        return Drawn.of(law, place, *arguments)

    def past(self, name: str) -> sp.Expr:
        self.take()
        lag = apply(sp.Add, fn.symbol("t"), _negative(self.sum()))
        self.expect(")")
        if not self.with_past or lag.has(fn.symbol("t"), fn.Past):
            advice = f"An earlier value is {name}[t - lag], and only a whole map can have one"
            raise ExpressionError(
                f"{name} is not a function; to multiply, write {name}*(...). {advice}"
            )
        return fn.Past(fn.symbol(name), lag)

    def call(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        build, fewest, most = FUNCTIONS[name]
        if name in ("if", "ifelse") and len(arguments) != most:
            raise ExpressionError(_IF)
        if not fewest <= len(arguments) <= most:
            count = f"{fewest} to {most}" if fewest < most else most
            raise ExpressionError(
                f"{name} takes {count} argument{'s' * (most > 1)}, not {len(arguments)} "
                "(a decimal needs a point, not a comma)"
            )
        if name == "mod" and arguments[1] == 0:
            raise ExpressionError("mod(..., 0) has no value; give the period as its second part")
        return build(*arguments)

    def expect(self, wanted: str) -> None:
        before, token = self.tokens[self.position - 1], self.take()
        if token == wanted:
            return
        if token == "":
            raise ExpressionError("a '(' is never closed; add the ')'")
        if token == ")":
            raise ExpressionError("a ')' has no '('; remove it, or add the '('")
        if token == "," and _is_number(before) and _is_number(self.next):
            raise ExpressionError(
                f"{before},{self.next} looks like a decimal comma; write {before}.{self.next}"
            )
        if advice := _INSTEAD.get(token.lower()) or _INSTEAD.get(before.lower()):
            raise ExpressionError(f"'{token}' is not allowed here; {advice}")
        if token == "(" or _is_number(token) or token[0].isalpha():
            advice = f"{before}(...)" if before in FUNCTIONS else f"{before}*{token}"
            raise ExpressionError(f"an operator is missing before '{token}'; write {advice}")
        raise ExpressionError(
            f"'{token}' is not allowed here; the operators are + - * / ^ % {' '.join(COMPARISONS)}"
            ", and, or, not"
        )
