"""From a formula's text to its program, by recursive descent. Nothing in the text is executed."""

import difflib
import keyword
import re
from typing import NamedTuple

from mpinterp.exceptions import InputError
from mpinterp.functions.operations import ALIASES, ARITIES, BESSEL_SHORTHANDS, CONSTANTS
from mpinterp.functions.program import Instruction, Program, number_step
from mpinterp.limits import MAX_FORMULA_DEPTH
from mpinterp.numbers.convert import exact
from mpinterp.numbers.rationals import Exact

_PLAIN = str.maketrans(
    {"\u2212": "-", "\u03c0": " pi ", "\xd7": "*", "\xb7": "*", "\u22c5": "*", "\xb2": "**2 ", "\xb3": "**3 "}
)
_DIGITS = r"\d(?:_?\d)*"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>0[xX][0-9a-fA-F_]+(?!\w)
            |(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?{_DIGITS})?(?:[ijJ]\b)?)
        |(?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)
        |(?P<symbol>\*\*|\.?[*/^]|[-+(),|])
        |(?P<stray>\S)
    )""",
    re.VERBOSE | re.ASCII,
)


class Token(NamedTuple):
    """One word of a formula."""

    kind: str  # "number", "name", "symbol" or "end"
    text: str
    spelling: str  # as it is written, where `text` is ours
    rest: str  # the formula from here on, shortened, for messages


def tokens(formula: str) -> list[Token]:
    """Return the words of the formula, closed by one of the kind "end".

    Every spelling of a power becomes ^.
    """
    if re.search("[\xb2\xb3]{2}", formula):
        raise InputError("write a power of several digits with ^")
    text = " ".join(formula.translate(_PLAIN).split())
    found = []
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word = match[kind]
        if kind == "stray":
            raise InputError(
                f"the character {word!r} is not allowed; a formula holds only x, numbers, constants, "
                "+ - * / ^ and calls such as sin(x)"
            )
        if kind == "symbol":
            word = "^" if word == "**" else word.lstrip(".")
        found.append(Token(kind, word, match[kind], text[match.start(kind) : match.start(kind) + 20]))
    return [*found, Token("end", "", "", "")]


# From a formula's text to its program, by recursive descent. Nothing is ever evaluated as code.
#
# sum     = product, {("+" | "-"), product}
# product = signed, {("*" | "/"), signed | power}        the last form is a product without its *
# signed  = {"+" | "-"}, power
# power   = operand, ["^", signed]
# operand = number | name | name, "(", sums, ")" | "(", sum, ")" | "|", sum, "|"

BUILTINS = {
    "runge": "1 / (1 + 6.25*x^2)",
    "heaviside": "heaviside(x)",
    "sawtooth": "x - floor(x)",
    "sqrt_abs": "sqrt(abs(x))",
}
_NUMPY_MODULES = ("np", "numpy", "jnp", "jax.numpy", "scipy.special", "special")
_MODULES = (*_NUMPY_MODULES, "math", "cmath", "mp", "mpmath", "sympy")
_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_MOST_PHI = 9999


def _unknown(kind: str, name: str, known: list[str]) -> str:
    near = difflib.get_close_matches(name.lower(), known, 1)
    return f"unknown {kind} {name!r}" + (f"; did you mean {near[0]!r}?" if near else "")


def _plain_name(word: str) -> str:
    """Return the name without its module, and in our own spelling."""
    module, _, name = word.rpartition(".")
    if (module and module not in _MODULES) or keyword.iskeyword(name):
        raise InputError(f"{word[:40]!r} is not allowed; a formula holds only x, numbers and known names")
    if name == "sinc" and module in _NUMPY_MODULES:
        return "sincpi"
    return ALIASES.get(name, name)


class _FormulaParser:
    """The parser of a formula.

    Each method reads one rule of the grammar, and appends its steps to `program`.
    """

    def __init__(self, words: list[Token], is_saved: bool) -> None:
        self.is_saved = is_saved
        self.words = words[::-1]
        self.program: Program = []
        self.depth = 0
        self.in_bars = False
        self.last = ""  # the word that was read last

    @property
    def next(self) -> Token:
        return self.words[-1]

    def take(self, *symbols: str) -> str:
        """Read the next word if it is one of these."""
        if self.next.text not in symbols:
            return ""
        self.last = self.words.pop().text
        return self.last

    def expect(self, symbol: str) -> None:
        if self.next.text != symbol:
            raise self.unreadable(f"{symbol!r} is expected" if symbol else "an operator is expected")
        self.take(symbol)

    def unreadable(self, cause: str) -> InputError:
        place = f"near {self.next.rest!r}" if self.next.rest else "at its end"
        return InputError(f"it cannot be read {place}: {cause}")

    def sum(self, in_bars: bool = False) -> None:
        outer = self.in_bars
        self.in_bars = in_bars
        self.product()
        while operator := self.take("+", "-"):
            self.product()
            self.program.append(Instruction(_OPERATORS[operator], 2))
        self.in_bars = outer

    def product(self) -> None:
        is_open_ended = self.signed()
        while True:
            if operator := self.take("*", "/"):
                is_open_ended = self.signed() or operator == "/"
                self.program.append(Instruction(_OPERATORS[operator], 2))
            elif self.next.kind == "name" or self.next.text == "(" or self._opens_bars():
                self._require_one_reading(is_open_ended)
                is_open_ended = self.power()
                self.program.append(Instruction("mul", 2))
            else:
                return

    def _opens_bars(self) -> bool:
        return self.next.text == "|" and not self.in_bars

    def _require_one_reading(self, is_open_ended: bool) -> None:
        """Refuse an ambiguous product.

        A product without its * must not be able to belong to a divisor, an exponent or other bars.
        """
        if self.next.text == "|":
            may_pair_otherwise = self.words[-2].text in ("+", "-")
        else:
            may_pair_otherwise = self.last == "|" and any(word.text == "|" for word in self.words)
        if is_open_ended or may_pair_otherwise:
            raise InputError(
                f"the product before {self.next.rest!r} is ambiguous, as 1/2x is; write * and parentheses"
            )

    def signed(self, in_exponent: bool = False) -> bool:
        """Read a signed factor, and tell whether a factor that follows could be read as a part of it."""
        self.depth += 1
        if self.depth > MAX_FORMULA_DEPTH + 2:
            raise InputError(f"it is nested deeper than the limit of {MAX_FORMULA_DEPTH}")
        if sign := self.take("+", "-"):
            is_open_ended = self.signed(in_exponent)
            if sign == "-":
                self.program.append(Instruction("neg", 1))
        else:
            is_open_ended = self.power(in_exponent)
        self.depth -= 1
        return is_open_ended

    def power(self, in_exponent: bool = False) -> bool:
        """Read a power, and tell whether what follows is ambiguous.

        x^2 sin(x) has one reading, and e^2x has two.
        """
        start = len(self.program)
        self.operand()
        if self.next.text == "^" and in_exponent and self.next.spelling != "**" and not self.is_saved:
            raise InputError(
                f"the power before {self.next.rest!r} is ambiguous: a^b^c is (a^b)^c in MATLAB, and a^(b^c) "
                "in Julia, R and on paper; write parentheses"
            )
        if not self.take("^"):
            return False
        base_varies = Instruction("x") in self.program[start:]
        is_bracketed = self.next.text == "("
        is_number = self.next.kind == "number"
        is_open_ended = self.signed(in_exponent=True)
        self.program.append(Instruction("pow", 2))
        return is_open_ended or not (is_bracketed or (base_varies and is_number))

    def operand(self) -> None:
        word = self.next
        if self.take("("):
            self.sum()
            self.expect(")")
        elif self.take("|"):
            self.sum(in_bars=True)
            self.expect("|")
            self.program.append(Instruction("abs", 1))
        elif word.kind == "number":
            self.program.append(number_step(exact(self.take(word.text).replace("_", ""), "a constant")))
        elif word.kind == "name":
            self._named(_plain_name(self.take(word.text)))
        else:
            raise self.unreadable("a number, x or a function is expected")

    def _named(self, name: str) -> None:
        if name == "x" or name in CONSTANTS:
            self.program.append(Instruction(name))
        elif self.take("("):
            self._call(name)
        elif name in ARITIES:
            raise InputError(f"{name} needs an argument, as in {name}({'1, ' * (ARITIES[name] - 1)}x)")
        elif name in BUILTINS:
            raise InputError(f"{name} can only stand alone; in a formula, write {BUILTINS[name]}")
        else:
            unknown = _unknown("name", name, [*BUILTINS, "x", *CONSTANTS])
            raise InputError(f"{unknown} (the variable is x; the built-ins are {', '.join(BUILTINS)})")

    def _call(self, name: str) -> None:
        arguments = []
        if name in BESSEL_SHORTHANDS:
            name, order = BESSEL_SHORTHANDS[name]
            arguments.append([number_step(order)])
        if name not in ARITIES:
            raise InputError(_unknown("function", name, list(ARITIES)))
        while self.next.text != ")":
            start = len(self.program)
            self.sum()
            arguments.append(self.program[start:])
            del self.program[start:]
            if not self.take(","):
                break
        self.expect(")")
        self.program += call(name, arguments)


def _literal(program: Program) -> Exact | None:
    """Return the value of a signed number or fraction, as an order is written; None for anything else."""
    names = [step.name for step in program if step.name != "neg"]
    if names not in (["number"], ["number", "number", "div"]):
        return None
    numbers = [step.number for step in program if step.name == "number"]
    if any(number.imag for number in numbers) or 0 in numbers[1:]:
        return None
    sign = (-1) ** (len(program) - len(names))
    return sign * numbers[0] / (numbers[1] if len(numbers) > 1 else 1)


def _bessel(name: str, order: Program, argument: Program) -> Program:
    nu = _literal(order)
    if nu is None or (nu < 0 and nu.denominator != 1):
        raise InputError(f"the order of {name}(order, x) must be a whole number, or a positive fraction")
    steps = [number_step(abs(nu)), *argument, Instruction(name, 2)]
    changes_sign = name == "besselj" and nu < 0 and nu % 2 == 1
    return [*steps, Instruction("neg", 1)] if changes_sign else steps


def call(name: str, arguments: list[Program]) -> Program:
    """Return the program that applies a function to the results of these programs."""
    arity = ARITIES[name]
    if len(arguments) != arity and not (name in ("min", "max") and len(arguments) > 2):
        noun = "argument" if arity == 1 else "arguments"
        raise InputError(f"{name} takes {arity} {noun}, not {len(arguments)}")
    if name == "phi" and _literal(arguments[0]) not in range(_MOST_PHI + 1):
        raise InputError(f"the k of phi(k, x) must be a whole number from 0 to {_MOST_PHI}")
    if name in ("besselj", "besseli"):
        return _bessel(name, *arguments)
    program: Program = []
    for count, argument in enumerate(arguments, 1):
        program += argument
        if count >= arity:
            program.append(Instruction(name, arity))
    return program


def parse(text: str, is_saved: bool = False) -> Program:
    """Return the program of a formula, or of a built-in function's name.

    A saved interpolant's formula is never ambiguous: a^b^c there is a^(b^c), and 2i is one number.
    """
    parser = _FormulaParser(tokens(BUILTINS.get(text.strip(), text)), is_saved)
    try:
        parser.sum()
    except RecursionError:
        raise InputError("it is nested too deeply to be read here") from None
    parser.expect("")
    return parser.program
