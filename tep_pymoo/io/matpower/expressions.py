"""Parsing an expression, with MATLAB's precedence and its rules for spaces inside brackets."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

from tep_pymoo.io.matpower.limits import MOST_NESTING, MOST_PROBLEMS
from tep_pymoo.io.matpower.scanner import Scanner
from tep_pymoo.io.matpower.syntax import (
    Brackets,
    CannotContinue,
    Chain,
    Constant,
    Expression,
    Name,
    NotUnderstood,
    PlainRows,
    Problem,
    Range,
    Row,
    Unary,
)

LOOSEST_FIRST = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./")
PRECEDENCE = {operator: level for level, operators in enumerate(LOOSEST_FIRST) for operator in operators.split()}
PREFIXES = ("+", "-", "~", "!")
CLOSING = {"[": "]", "{": "}"}


class ExpressionParser:
    def __init__(self, scanner: Scanner, problems: list[Problem]) -> None:
        self.scanner, self.problems = scanner, problems
        self._depth = 0
        self._spaces_separate = False

    def expression(self, least: int = 0) -> Expression:
        scanner = self.scanner
        left = self._signed()
        while (level := self._precedence()) >= least:
            is_range = scanner.at(":")
            steps = []
            while self._precedence() == level:
                steps.append((scanner.advance().text, self.expression(level + 1)))
            left = Range([left, *(part for _, part in steps)]) if is_range else Chain(left, [*steps])
        return left

    def unexpected(self, wanted: str) -> NotUnderstood:
        token = self.scanner.token
        if token.kind == "stray" and token.text in "'\"":
            return NotUnderstood("a quotation mark is not closed", token.line)
        found = {"newline": "the end of the line", "eof": "the end of the file"}.get(token.kind, repr(token.text[:40]))
        if token.kind == "stray" and not token.text.isascii():
            found += f" ({unicodedata.name(token.text, 'an unknown character').lower()})"
        return NotUnderstood(f"expected {wanted}, and found {found}", token.line)

    def expect(self, sign: str) -> None:
        if not self.scanner.accept(sign):
            raise self.unexpected(repr(sign))

    def note(self, error: NotUnderstood) -> None:
        """Keep a problem, so that parsing can go on to find the others."""
        if isinstance(error, CannotContinue):
            raise error
        line = error.line or self.scanner.token.line
        self.problems.append((line, str(error)))
        if len(self.problems) >= MOST_PROBLEMS:
            raise CannotContinue("there are too many problems to read further", line)

    @contextmanager
    def nested(self, spaces_separate: bool) -> Iterator[None]:
        if self._depth >= MOST_NESTING:
            raise CannotContinue(f"this is nested deeper than the limit of {MOST_NESTING}", self.scanner.token.line)
        outer = self._depth, self._spaces_separate
        self._depth, self._spaces_separate = self._depth + 1, spaces_separate
        try:
            yield
        finally:
            self._depth, self._spaces_separate = outer

    def _starts_element(self) -> bool:
        return self._spaces_separate and self.scanner.token.follows_space

    def _precedence(self) -> int:
        """Of the operator that comes next, or -1. [1 -2] has two elements, while [1 - 2] and [1-2] have one."""
        if self.scanner.at("+", "-") and self._starts_element() and not self.scanner.precedes_space():
            return -1
        return PRECEDENCE.get(self.scanner.token.text, -1)

    def _signed(self, is_exponent: bool = False) -> Expression:
        """-2^2 is -4, and 2^-2 is a quarter."""
        if self.scanner.at(*PREFIXES):
            with self.nested(self._spaces_separate):
                return Unary(self.scanner.advance().text, self._signed(is_exponent))
        base = self._operand()
        steps: list[tuple[str, Expression | None]] = []
        while not is_exponent and self.scanner.at("^", ".^", "'", ".'"):
            operator = self.scanner.advance().text
            steps.append((operator, self._signed(is_exponent=True) if "^" in operator else None))
        return Chain(base, steps) if steps else base

    def _operand(self) -> Expression:
        scanner, token = self.scanner, self.scanner.token
        if token.kind == "number":
            return Constant(float(scanner.advance().text.lower().replace("d", "e")))
        if token.kind == "text":
            quote = token.text[0]
            return Constant(scanner.advance().text[1:-1].replace(quote * 2, quote))
        if token.kind == "name":
            return self.name()
        if token.text in CLOSING:
            with self.nested(spaces_separate=True):
                return self._brackets()
        if not scanner.accept("("):
            raise self.unexpected("a value")
        with self.nested(spaces_separate=False):
            inner = self.expression()
        self.expect(")")
        return inner

    def name(self) -> Name:
        scanner = self.scanner
        name = scanner.advance().text
        if name.count(".") > MOST_NESTING:
            raise CannotContinue(f"this is nested deeper than the limit of {MOST_NESTING}", scanner.token.line)
        if self._starts_element() or not scanner.accept("("):
            return Name(name)
        arguments: list[Expression] = []
        with self.nested(spaces_separate=False):
            while not scanner.accept(")"):
                if arguments and not scanner.accept(","):
                    raise self.unexpected("',' or ')'")
                arguments.append(Name(":") if scanner.accept(":") else self.expression())
        return Name(name, arguments)

    def _brackets(self) -> Brackets:
        scanner = self.scanner
        opening = scanner.advance()
        closing, is_cell_array = CLOSING[opening.text], opening.text == "{"
        rows: list[Row | PlainRows] = []
        while not scanner.accept(closing):
            if scanner.token.kind == "eof" or scanner.at("="):
                raise CannotContinue(f"this {opening.text} is never closed with {closing}", opening.line)
            if scanner.token.kind == "newline" or scanner.at(";"):
                scanner.advance()
            elif plain := scanner.plain_texts() if is_cell_array else scanner.plain_numbers():
                rows.append(plain)
            else:
                try:
                    rows.append(self._row(closing))
                except NotUnderstood as error:
                    self.note(error)
                    while not self._ends_row(closing):
                        scanner.advance()
        return Brackets(rows, is_cell_array)

    def _ends_row(self, closing: str) -> bool:
        return self.scanner.token.kind in ("newline", "eof") or self.scanner.at(";", "=", closing)

    def _row(self, closing: str) -> Row:
        row = Row([], self.scanner.token.line)
        while not self._ends_row(closing):
            row.elements.append(self.expression())
            if not (self.scanner.accept(",") or self.scanner.token.follows_space or self._ends_row(closing)):
                raise self.unexpected("a space or a comma between values")
        return row
