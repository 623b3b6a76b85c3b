"""The text of a .m file, one token at a time, with a short cut through rows of plain values."""

import re
from array import array
from typing import NamedTuple

import numpy as np

from tep_pymoo.io.matpower.limits import MOST_ROWS, MOST_TOKENS, MOST_VALUES
from tep_pymoo.io.matpower.syntax import CannotContinue, PlainRows

TOKEN = re.compile(
    r"""(?P<space>(?:[ \t\f]++|\.\.\.[^\n]*+\n?|[%\#][^\n]*+)*+)
    (?:(?P<number>(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
      |(?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)
      |(?P<text>(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
      |(?P<newline>\n(?:[ \t\n]++|[%\#][^\n]*+)*+)
      |(?P<sign>\.[*/^']|[=~!<>]=|&&|\|\||(?<=[\w)\]}.'])'|[-+*/^=~!<>&|:,;()\[\]{}])
      |(?P<eof>\Z)
      |(?P<stray>.))""",
    re.VERBOSE | re.ASCII,
)
ROW_END = r"(?=[;\n%#\]}])(?:[ \t\n;]++|[%#][^\n]*+)*+"
NUMBER_ROW = re.compile(r"([-+.0-9eE \t,IiNnfa]{1,50000}+)" + ROW_END)
TEXT_ROW = re.compile(r"'((?:[^'\n]|'')*+)'[ \t]*+" + ROW_END)
EMPTY_ELEMENT = re.compile(r"(?:^|,)[ \t]*,")
BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)


class Token(NamedTuple):
    kind: str  # a group of TOKEN
    text: str
    start: int
    line: int
    follows_space: bool


class Scanner:
    def __init__(self, text: str) -> None:
        self.text = _with_line_comments(text)
        self._tokens = self._rows = 0
        self._scan(0, 1)

    def advance(self) -> Token:
        """Move on, and return the token that was passed."""
        passed = self.token
        self._scan(passed.start + len(passed.text), passed.line + passed.text.count("\n"))
        return passed

    def at(self, *signs: str) -> bool:
        return self.token.text in signs

    def accept(self, sign: str) -> bool:
        found = self.token.text == sign
        if found:
            self.advance()
        return found

    def precedes_space(self) -> bool:
        after = self.token.start + len(self.token.text)
        return self.text.startswith((" ", "\t", "..."), after)

    def plain_numbers(self) -> PlainRows | None:
        """Pass all the rows from here on that hold nothing but numbers."""
        values, widths, lines = array("d"), array("q"), array("q")
        position, line = self.token.start, self.token.line
        while match := NUMBER_ROW.match(self.text, position):
            row = match[1]
            if "," in row and EMPTY_ELEMENT.search(row):
                break
            try:
                numbers = list(map(float, row.replace(",", " ").split()))
            except ValueError:  # arithmetic, such as 1 - 2
                break
            values.fromlist(numbers)
            widths.append(len(numbers))
            lines.append(line)
            self._count_row(len(values), line)
            line += self.text.count("\n", position, match.end())
            position = match.end()
        if not lines:
            return None
        self._scan(position, line)
        return PlainRows(np.asarray(values), np.asarray(widths), np.asarray(lines))

    def plain_texts(self) -> PlainRows | None:
        """Pass all the rows from here on that hold one text each."""
        texts, lines = [], array("q")
        position, line = self.token.start, self.token.line
        while match := TEXT_ROW.match(self.text, position):
            texts.append(match[1].replace("''", "'"))
            lines.append(line)
            self._count_row(len(texts), line)
            line += self.text.count("\n", position, match.end())
            position = match.end()
        if not lines:
            return None
        self._scan(position, line)
        return PlainRows(texts, np.ones(len(texts), dtype=np.int64), np.asarray(lines))

    def _count_row(self, values: int, line: int) -> None:
        self._rows += 1
        if self._rows > MOST_ROWS or values > MOST_VALUES:
            raise CannotContinue(f"the tables pass the limit of {MOST_ROWS:,} rows or {MOST_VALUES:,} values", line)

    def _scan(self, position: int, line: int) -> None:
        self._tokens += 1
        if self._tokens > MOST_TOKENS:
            raise CannotContinue(f"the statements pass the limit of {MOST_TOKENS:,} names, numbers and signs", line)
        match = TOKEN.match(self.text, position)
        assert match and match.lastgroup  # any character is at least a stray one
        kind, space = match.lastgroup, match["space"]
        self.token = Token(kind, match[kind], match.start(kind), line + space.count("\n"), bool(space))


def _with_line_comments(text: str) -> str:
    """The text with each line of a block comment made a comment of its own."""
    pieces, done, opened, depth = [], 0, 0, 0
    for mark in BLOCK_MARK.finditer(text) if "%{" in text or "#{" in text else ():
        if mark[1] == "{":
            opened = opened if depth else mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces += [text[done:opened], "% " + text[opened : mark.end()].replace("\n", "\n% ")]
                done = mark.end()
    if depth:
        raise CannotContinue("this block comment is never closed with %}", text.count("\n", 0, opened) + 1)
    return "".join([*pieces, text[done:]])
