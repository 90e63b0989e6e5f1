"""Text files as people save them: any common encoding, and TOML with errors that name the place."""

import codecs
import difflib
import os
import re
import shutil
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..physics.errors import InputError
from . import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp932", "gbk", "cp949", "cp850", "cp866", "koi8_r", "mac_roman")
_UNITS = re.compile(
    r"[°º] ?[CFKС]\b|℃|(?<![^\W\d_])(?:c?m[²³]|[µμ][mVs]\b|(?:мм|см|мкм|к?Вт|мк?В|ккал)\b|м[2²]|температур)|測定値",
    re.IGNORECASE,
)
_TOML_TEXT = re.compile(
    r"""\"{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5} | '{3}(?:[^']|'(?!''))*+'{0,5}
      | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'? | \#.*""",
    re.VERBOSE,
)
"""A string of any of TOML's four kinds, or a comment. An unclosed string matches too, so no text is scanned twice."""
_SHOWN_KEY = 60
"""Characters of an unknown key in a message."""


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse what is missing, is no regular file, or is too large, before reading any of it."""
    if not path.is_file():
        raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}")
    limits.refuse_above(path.stat().st_size, max_bytes, "bytes", path)


def read_text(path: Path, max_bytes: int = limits.TEXT_BYTES) -> str:
    """The file's text, with every line ending as LF."""
    check_file(path, max_bytes)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not valid {encoding}; save the file as UTF-8") from None
    if "\0" in text:
        text = text.rstrip("\0") or text  # a logger that lost power leaves its last block padded
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}: this is not a text file, or is damaged: line {line} holds a zero byte")
    text = text.removesuffix("\x1a").replace("\ufeff", "")  # DOS's end mark; the marks of files joined end to end
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def replace_text(path: Path, old_text: str, new_text: str) -> None:
    """Replace a user's file whole, as UTF-8 with the line endings, byte-order mark and permissions that it had.

    It is left alone, with an InputError, if it is read-only or `read_text` no longer gives `old_text`.
    """
    if read_text(path) != old_text:
        raise InputError(f"{path} has been edited meanwhile, and was left alone")
    if not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only, and was left alone")
    path, before = path.resolve(), path.read_bytes()
    text = new_text.replace("\n", "\r\n") if b"\r" in before else new_text
    temporary = path.with_name(f"{path.name}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(text.encode("utf-8-sig" if before.startswith(codecs.BOM_UTF8) else "utf-8"))
            file.flush()
            os.fsync(file.fileno())
        shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _unmarked_encoding(raw: bytes) -> str:
    start = raw[:2000].rstrip(b"\0")
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return name
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(raw)
    return "utf-8"


def _code_page(raw: bytes) -> str:
    """The page that spells the most units. A wrong one garbles a word, which is then refused, but never a number."""
    sample = b"\n".join([line[:2000] for line in raw.splitlines() if not line.isascii()][:200])
    scores = {}
    for page in _CODE_PAGES:
        try:
            scores[page] = len(_UNITS.findall(sample.decode(page)))
        except UnicodeDecodeError:
            continue
    pages = [page for page, score in scores.items() if score == max(scores.values())]
    if len(pages) > 1 and re.search(rb"[\x80-\xff]{4}", sample):  # whole words, so not a Latin script's accents
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=pages).best():
            return best.encoding
    return pages[0]


def parse_toml(text: str, where: object) -> dict[str, Any]:
    """The tables of a TOML text, or an InputError that starts with `where`."""
    _refuse_deep_keys(text, where)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f'{where}: {error}. Quantities go in straight quotes, like "250 mm"') from None


def _refuse_deep_keys(text: str, where: object) -> None:
    bare = _TOML_TEXT.sub(lambda found: "\n" * found[0].count("\n"), text)
    limits.refuse_above(sum(map(bare.count, ".[{")), limits.TOML_TABLES, "tables, lists and dots", where)
    for word in re.finditer(r"[^\n=,\[\]{}]+", bare):
        if (parts := word[0].count(".") + 1) > limits.KEY_PARTS:
            line = bare.count("\n", 0, word.start()) + 1
            limits.refuse_above(parts, limits.KEY_PARTS, "parts in one dotted key", f"{where}: line {line}")


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file in any common encoding."""
    return parse_toml(read_text(path), path)


def refuse_unknown(table: Mapping[str, Any], known: Iterable[str], where: str) -> None:
    """Name the first key of `table` that is not known, and the nearest one that is."""
    names = list(known)
    for key in table:
        if key not in names:
            near = difflib.get_close_matches(key[:_SHOWN_KEY], names, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(names)}"
            raise InputError(f"{where}: unknown key {key[:_SHOWN_KEY]!r}; {hint}")
