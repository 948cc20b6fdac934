"""The data in a MATLAB case file. No code is run, so code that could change the data is refused."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from gmsmat.errors import CaseError
from gmsmat.tables.faults import alike

# Stands for a line break that "..." continues: it counts as a line, and separates like a space.
_CONTINUED = "\v"

# A quote that follows a value is MATLAB's transpose, and opens no string.
_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_TOKEN = re.compile(
    rf"""(?P<comment>[%\#].*) | (?P<continued>\.\.\..*\n?) | (?P<open>[\[{{(]) | (?P<close>[\]}})])
    | (?P<end>[;,\n]) | {_STRING} | (?:[^%\#\[\]{{}}();,\n'".]+|\.(?!\.\.))+ | .""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?|inf|nan)", re.I | re.ASCII)
_FUNCTION = re.compile(r"function\b\s*\[?([^=\]]*)")
_ASSIGNMENT = re.compile(r"(\[[^\]]*\]|\w+(?:\s*[.({][^=]*)?)\s*=(?!=)", re.ASCII)
_FIELD = re.compile(r"[a-z]\.[a-z]", re.I)
_LAST = re.compile(r"(?:return|function)\b")
_EMPTY = ("struct", "struct()", "[]")
_HARMLESS = re.compile(r"(?:define_constants|clc|disp|fprintf|end|endfunction)\b")

# Characters of a line of code that a message quotes.
_QUOTED = 70


@dataclass(frozen=True)
class Statement:
    line: int
    text: str

    def quoted(self) -> str:
        words = " ".join(self.text.split())
        return repr(words if len(words) <= _QUOTED else words[:_QUOTED] + " ...")


def read_fields(path: Path, text: str, used: Collection[str]) -> dict[str, Statement]:
    """The value that the file's function gives each field of its result, as unparsed text.

    Old files, which return each table in a variable of its own, give the same.
    """
    prefix, body = _function(list(_statements(path, text)))
    fields: dict[str, Statement] = {}
    code = []
    for statement in body:
        if assignment := _ASSIGNMENT.match(statement.text):
            target, line = assignment[1].strip(), statement.line + _count_lines(assignment[0])
            value = Statement(line, statement.text[assignment.end() :])
            changed = _changed_fields(target, prefix)
            if target in (prefix + name for name in used) and _is_literal(value.text):
                fields[changed[0]] = value
            elif set(changed).isdisjoint(["", *used]):
                fields |= dict.fromkeys(changed, value)
            elif fields or value.text.strip() not in _EMPTY:
                code.append(statement)
        elif not _HARMLESS.match(statement.text):
            code.append(statement)
    # In a file of another kind altogether, every line would pass for code.
    if code and prefix in text:
        raise CaseError(*alike(str(path), code, lambda statement: _code_fault(path, statement)))
    return fields


def numbers(path: Path, name: str, value: Statement) -> list[tuple[int, list[float]]]:
    """The rows of a matrix or a lone number, each with its line in the file."""
    rows = []
    for line, text in _rows(value):
        cells = text.replace(",", " ").split()
        for column, cell in enumerate(cells, 1):
            if not _NUMBER.fullmatch(cell):
                raise CaseError(
                    f"{path}, line {line}: {cell[:_QUOTED]!r} in column {column} of {name} is not "
                    "a number: write its value"
                )
        if cells:
            rows.append((line, [float(cell.lower().replace("d", "e")) for cell in cells]))
    return rows


def strings(value: Statement) -> list[list[str]]:
    """The strings in each row of a cell array."""
    rows = re.findall(rf"(?:{_STRING})(?:{_STRING}|[^;\n'\"])*", value.text)
    return [
        [text[1:-1].replace("''", "'").strip() for text in re.findall(_STRING, row)] for row in rows
    ]


def _function(statements: list[Statement]) -> tuple[str, list[Statement]]:
    """What precedes a table's name, such as "mpc.", and the statements that would be run."""
    prefix = "mpc."
    if statements and (header := _FUNCTION.match(statements[0].text)):
        results, statements = re.findall(r"\w+", header[1]), statements[1:]
        prefix = f"{results[0]}." if len(results) == 1 else ""
    return prefix, list(takewhile(lambda statement: not _LAST.match(statement.text), statements))


def _changed_fields(target: str, prefix: str) -> list[str]:
    """The fields that assigning to ``target`` changes; "" stands for any of them."""
    start = r"[\[,\s]" if target.startswith("[") else "^"
    field = rf"{prefix[:-1]}\b(?:\.(\w+))?" if prefix else r"(\w+)"
    return re.findall(start + field, target)


def _is_literal(text: str) -> bool:
    text = text.strip()
    is_matrix = text.startswith("[") and text.endswith("]") and not _FIELD.search(text)
    return is_matrix or bool(_NUMBER.fullmatch(text))


def _code_fault(path: Path, statement: Statement) -> str:
    return (
        f"{path}, line {statement.line}: {statement.quoted()} is code that may change the tables, "
        "and gmsmat runs none: write its result into them, or load the case in MATPOWER and "
        "import what savecase writes"
    )


def _rows(value: Statement) -> Iterator[tuple[int, str]]:
    line = value.line
    for text in value.text.strip(" \t").removeprefix("[").rstrip().removesuffix("]").split("\n"):
        for row in text.split(";"):
            yield line, row
            line += row.count(_CONTINUED)
        line += 1


def _count_lines(text: str) -> int:
    return text.count("\n") + text.count(_CONTINUED)


def _statements(path: Path, text: str) -> Iterator[Statement]:
    """The file's statements without their comments, split where no bracket is open."""
    line, depth, pieces = 1, 0, list[str]()
    for token in _TOKEN.finditer(_without_block_comments(text) + "\n\n"):
        kind = token.lastgroup
        if kind == "end" and depth <= 0:
            statement = "".join(pieces)
            if statement.strip():
                yield Statement(line, statement.strip())
            line += _count_lines(statement + token[0])
            depth, pieces = 0, []
        elif kind != "comment":
            depth += (kind == "open") - (kind == "close")
            pieces.append(_CONTINUED if kind == "continued" else token[0])
    if depth:
        unfinished = Statement(line, "".join(pieces)).quoted()
        raise CaseError(
            f"{path}, line {line}: a bracket in {unfinished} is never closed: close it, or get "
            "the whole file if this one was cut short"
        )


def _without_block_comments(text: str) -> str:
    """The text with plain line ends, and with blank lines for those between %{ and %}."""
    lines, depth = re.split(r"\r\n?|\n", text), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[number] = ""
            depth -= line.strip() == "%}"
    return "\n".join(lines)
