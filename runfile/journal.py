"""The append-only journal: one line a record, a CRC-32 and then JSON."""

import json
import os
import zlib
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pydantic_core

from ..physics.errors import InputError
from . import limits
from .records import KINDS, VIEWS, Event, Header, Point, Samples, event_from_json, header_from_json, header_to_json

Record = Header | Point | Event
MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)


def _as_list(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else list(value)


to_json = json.JSONEncoder(separators=(",", ":"), default=_as_list, check_circular=False).encode
"""ASCII-only JSON, in which NaN stands for a missing number."""


def journal_path(run_path: Path) -> Path:
    """RUN.h5.journal, beside RUN.h5."""
    return run_path.with_name(run_path.name + ".journal")


def encode(record: Record) -> bytes:
    """The record as one line of the journal, with its checksum and its line end."""
    if isinstance(record, Point):  # nearly all numbers, which pydantic writes and reads several times as fast
        point = record._asdict() | {"samples": {name: tuple(samples) for name, samples in record.samples.items()}}
        text = pydantic_core.to_json({"point": point}, inf_nan_mode="constants", fallback=_as_list)
    else:
        body = {"header": header_to_json(record)} if isinstance(record, Header) else {"event": record._asdict()}
        text = to_json(body).encode("ascii")
    return b"%08x %s\n" % (zlib.crc32(text), text)


def sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut. Windows and some network drives cannot open a folder for this."""
    try:
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError:
        return


class JournalReader:
    """Reads a journal, also one that is still growing. The file is open only while `records` is being read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.offset = 0
        """The end of the last sound record."""
        self.torn = False
        """Whether an unfinished last line was left unread."""
        self._line = 0
        self._last = b""

    def is_current(self) -> bool:
        """Whether the file still holds what was read from it: resuming a run may write its journal anew."""
        with self.path.open("rb") as file:
            file.seek(self.offset - len(self._last))
            return file.read(len(self._last)) == self._last

    def records(self) -> Iterator[Record]:
        """The records added since the last call; the first of all is the header."""
        with self.path.open("rb") as file:
            file.seek(self.offset)
            self.torn = False
            while line := file.readline(limits.RECORD_BYTES):
                text = line[9:].rstrip(b"\r\n")
                whole = line.endswith(b"\n")
                if not whole or line[:9] != b"%08x " % zlib.crc32(text):
                    # Bytes after an unfinished line are the writer finishing it, not a later record.
                    if (whole or len(line) == limits.RECORD_BYTES) and file.read(1):
                        raise self._damage("its checksum is wrong")
                    self.torn = True
                    return
                record = self._decode(text)
                self.offset += len(line)
                self._line, self._last = self._line + 1, line
                yield record

    def _decode(self, text: bytes) -> Record:
        try:
            ((name, body),) = (pydantic_core.from_json if text.startswith(b'{"point"') else json.loads)(text).items()
            if (name == "header") != (self._line == 0):
                raise ValueError("the header must come first, and once")
            if name == "header":
                return header_from_json(body, self.path)
            return {"point": _point, "event": event_from_json}[name](body)
        except InputError:
            raise
        except MALFORMED as error:
            raise self._damage(f"it is not a valid record ({error!s:.80})") from None

    def _damage(self, cause: str) -> InputError:
        if self._line == 0:
            return InputError(f"{self.path}: line 1 is not a flameprobe journal header: {cause}")
        return InputError(
            f"{self.path}: line {self._line + 1} is damaged: {cause}. The file is unchanged. "
            "Keep a copy, then delete that line to open every other record"
        )


def _point(body: dict[str, Any]) -> Point:
    samples = {}
    for name, (time_s, value, flag, latency_s) in body["samples"].items():
        if not len(time_s) == len(value) == len(flag) == len(latency_s):
            raise ValueError("a channel's columns differ in length")
        if not isinstance(flag, list) or not set(map(type, flag)) <= {str}:
            raise ValueError("a flag is not text")
        samples[name] = Samples(array("d", time_s), array("d", value), flag, array("d", latency_s))
    time_s, commanded_m, s_m = (float(body[name]) for name in ("time_s", "s_commanded_m", "s_m"))
    point = Point(body["step"], time_s, commanded_m, s_m, samples, body["kind"], body["view"], body["detail"])
    if point.kind not in KINDS or point.view not in VIEWS or not isinstance(point.detail, dict):
        raise ValueError("unknown kind of point")
    if not isinstance(point.step, int) or abs(point.step) > 2**31:
        raise ValueError("the step is not a whole number")
    return point
