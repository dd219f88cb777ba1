"""A shapefile's attribute table (.dbf). GDAL would decode its text by a guess, and without telling."""

import re
import struct
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from dataflows import limits
from dataflows.errors import UnreadableFile
from dataflows.readers import encodings
from dataflows.readers.sheets import File, Upload

# The header's language byte. 0x57 means "ANSI", which is whatever code page its author's Windows had.
_LANGUAGES = {0x01: "cp437", 0x02: "cp850", 0x64: "cp852", 0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254",
              0xCB: "cp1253", 0xCC: "cp1257"}  # fmt: skip


class _Field(NamedTuple):
    name: bytes
    kind: str
    start: int
    end: int


class AttributeTable:
    """The titles and records of a .dbf file, with its text decoded."""

    def __init__(self, upload: Upload, file: File, cpg: File | None) -> None:
        self.file = file
        damaged = UnreadableFile(f"{file.name} is truncated or damaged. Save the shapefile again.")
        with file.path.open("rb") as stream:
            head = stream.read(1 << 16)
        if len(head) < 33:
            raise damaged
        self.length, self._start, self._width = struct.unpack_from("<IHH", head, 4)
        self._fields: list[_Field] = []
        end = 1  # a record begins with its deletion mark
        for at in range(32, min(self._start, len(head)) - 32, 32):
            if head[at] == 0x0D:
                break
            name, kind, size = struct.unpack_from("<11sc4xB", head, at)
            self._fields.append(_Field(name.partition(b"\0")[0], kind.decode("latin-1"), end, end + size))
            end += size
        limits.check_columns(file.name, len(self._fields))
        if end > self._width or file.path.stat().st_size < self._start + self.length * self._width:
            raise damaged
        declared = _declared(cpg) if cpg else _LANGUAGES.get(head[29], "")
        self._encoding = encodings.choose(upload, file.name, self._texts, declared)
        self.header = [field.name.decode(self._encoding, errors="replace") for field in self._fields]

    def records(self) -> Iterator[list[Any] | None]:
        """Yield the cells of each record, and None for a deleted one."""
        for record in self._raw_records():
            if record[:1] == b"*":
                yield None
            else:
                yield [self._value(field, record[field.start : field.end]) for field in self._fields]

    def _raw_records(self) -> Iterator[bytes]:
        with self.file.path.open("rb") as stream:
            stream.seek(self._start)
            for _ in range(self.length):
                yield stream.read(self._width)

    def _texts(self) -> Iterator[bytes]:
        """Yield the text that is not ASCII, from which the encoding is told."""
        for record in self._raw_records():
            if not record.isascii():
                yield b" ".join(record[f.start : f.end] for f in self._fields if f.kind == "C") + b" "

    def _value(self, field: _Field, raw: bytes) -> Any:
        text = raw.decode(self._encoding, errors="replace").rstrip(" \0")
        if field.kind == "C":
            return text or None
        text = text.strip()
        if not text.strip("*?") or (field.kind, text) == ("D", "00000000"):  # the ways to write NULL
            return None
        try:
            if field.kind in "NF":
                return int(text) if text.lstrip("-").isdigit() else float(text)
            if field.kind == "D":
                return date.fromisoformat(text)
        except ValueError:
            return text
        return text in "TtYy" if field.kind == "L" else text


def _declared(cpg: File) -> str:
    """Return the encoding that a .cpg file names, as "1250", "ANSI 1250" or "88592", or else ""."""
    with cpg.path.open("rb") as stream:
        text = stream.read(100).decode("latin-1")
    if match := re.search(r"8859\D?(1[013-6]|[1-9])\b", text):
        return f"iso8859-{match[1]}"
    if match := re.search(r"125[0-8]|437|85[02]|866", text):
        return f"cp{match[0]}"
    return ""
