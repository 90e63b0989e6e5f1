"""Text as rows of cells: its delimiter, quotes and comments."""

import csv
import re
from collections.abc import Iterator, Sequence

from ....physics.errors import InputError
from ....runfile.limits import refuse_above
from .. import limits
from .grid import SPACES, Grid
from .values import DATE, PLUS_MINUS, is_value

_DELIMITERS = ("\t", ";", "|", ",", SPACES)
# A lone # heads a counter, and #-1 and #N/A stand for readings: none of these starts a comment.
_COMMENT = re.compile(r"\s*+(?:#(?! *+[,;\t] *+\W?[^\W\d]|-\d++[,;\t]|N/A|NV\b|[\w/]++[!?]|#++[,;\t])#*+|%(?= )|//) *+")
# A line may be long, so each repeat in these patterns is bounded or never gives back what it took.
_DECORATION = re.compile(r"[\s|+:]*+[-=_]{3}[-=_\s|+:]*+|\s*+```\w*+\s*+")
_BRACKETED = r"[(\[](?:[^()\[\]]|\([^()]{0,40}+\)){0,80}+[)\]]"
_WORD = re.compile(
    rf'"[^"]{{0,500}}+"|(?:{DATE}) {{1,3}}\d\d?:\S++(?: {{1,3}}[AP]M)?|(?i:date time)\b|{_BRACKETED}(?!\S)'
    rf"|[-+]?[\d.,]++ ?{PLUS_MINUS} ?[\d.,]\S*+"
    rf"|(?:[^\s(\[]|{_BRACKETED})++(?:(?:(?<=[^\W\d],) | / )\S++)?(?: {_BRACKETED})?(?!\S)|\S++"
)
_LONGEST_LINE = 100_000
_MOST_LINES_IN_A_CELL = 20


def split_text(text: str, where: str, size: limits.Size) -> Grid:
    """The rows of `text`, split at the delimiter that it declares or that suits its numbers."""
    refuse_above(text.count("\n"), size.rows, "lines", where)
    lines = text.split("\n")
    refuse_above(max(map(len, lines)), _LONGEST_LINE, "characters in a line", where)
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;\t ]*', lines[0], re.IGNORECASE):
        lines[0] = ""
    declared = declared or re.search(r"^Separator([\t,])(?:Tab|Comma)\b", text[:500], re.MULTILINE)  # LabVIEW
    delimiter = declared[1] if declared else _delimiter(lines)
    if delimiter != SPACES:
        refuse_above(text.count(delimiter), size.cells, "cells", where)
    rows, numbers, commented, cells = [], [], set(), 0
    for line, row, is_comment in _records(lines, delimiter):
        if is_comment:
            commented.add(len(rows))
        rows.append(row)
        numbers.append(line)
        if (cells := cells + len(row)) > size.cells or len(row) > limits.COLUMNS:
            refuse_above(len(row), limits.COLUMNS, "columns", f"{where}, line {line}")
            refuse_above(cells, size.cells, "cells", where)
    if not rows:
        raise InputError(f"{where}: the file is empty")
    if delimiter == "\t" and "\t\t" in text and _lined_up_by_eye(rows):
        rows = [list(filter(None, row)) for row in rows]
    kept = lines if delimiter == SPACES else ()
    return Grid(where, rows, numbers, delimiter, frozenset(commented), bool(lines[-1].strip()), kept)


def _lined_up_by_eye(rows: Sequence[Sequence[str]]) -> bool:
    """Whether runs of tabs are only padding: every row, headings and all, fills as many cells."""
    return len({count for row in rows if (count := sum(map(bool, row))) > 1}) == 1


def _delimiter(lines: Sequence[str]) -> str:
    """The one that leaves the most digits in whole values, so that neither a title nor a decimal comma misleads."""
    filled = [line[:1000] for line in lines[: limits.PREAMBLE_ROWS + 100] if line.strip()]
    sample = filled[:: len(filled) // 40 + 1]

    def score(delimiter: str) -> tuple[int, bool]:
        digits = 0
        for _, row, is_comment in _records(sample, delimiter):
            values = [cell for cell in row if is_value(cell)]
            if len(values) > 1 and not is_comment and (delimiter != SPACES or len(values) > len(row) / 2):
                digits += sum(map(str.isdigit, "".join(values)))
        return digits, not digits and any(delimiter in line for line in sample)

    return max((d for d in _DELIMITERS if d == SPACES or any(d in line for line in sample)), key=score)


def _records(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str], bool]]:
    done = 0
    for index, line in enumerate(lines):
        if index < done:
            continue
        comment = None
        if not line[:1].isdigit():
            if _DECORATION.fullmatch(line):
                continue
            if comment := _COMMENT.match(line):
                line = line[comment.end() :]
        if delimiter == SPACES:
            cells = [word.strip('"') for word in _WORD.findall(line)]
        elif '"' in line:
            cells, used = _quoted(line, lines[index + 1 : index + _MOST_LINES_IN_A_CELL], delimiter)
            done = index + used
        else:
            cells = line.split(delimiter)
        if any(cells := [cell.strip() for cell in cells]):
            yield index + 1, cells, comment is not None


def _quoted(line: str, following: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The cells and how many lines they took. A stray quote, such as a ditto mark, swallows no row of readings."""
    record = line
    for used, more in enumerate([*following, None], 1):
        try:
            tidy = re.sub(rf'" ++(?=[{delimiter}]|$)', '"', record) if '" ' in record else record
            return next(csv.reader([tidy], delimiter=delimiter, skipinitialspace=True, strict=True)), used
        except csv.Error:
            if more is None or record.count('"') % 2 == 0 or len(record) > 2000:
                break
            if sum(is_value(cell.strip()) for cell in more.partition('"')[0].split(delimiter)) > 1:
                break
            record += f" {more}"
    return line.split(delimiter), 1
