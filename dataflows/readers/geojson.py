"""GeoJSON, one feature at a time, and Reportnet's JSON layout of tables."""

import json
import re
from collections.abc import Iterator
from itertools import count
from typing import Any, TextIO

from dataflows import limits
from dataflows.cells.geometry import geojson_crs
from dataflows.errors import UnreadableFile
from dataflows.readers import encodings
from dataflows.readers.sheets import File, NumberedRow, Sheet, Upload

_SPACE = re.compile(r"[\s\x1e]*")


def read(upload: Upload, file: File) -> list[Sheet]:
    """Read GeoJSON as one sheet, or Reportnet's JSON as a sheet for each table."""
    encoding = encodings.of_text_file(upload, file)
    members: dict[str, Any] = {}
    names: dict[str, None] = {}
    length = 0
    ids: set[int] = set()
    for feature in _features(file, encoding, members):
        length += 1
        if (own_id := _own_id(feature)) is not None:
            ids.add(own_id)
        names.update(dict.fromkeys(feature.get("properties") or ()))
        limits.check_columns(file.name, len(names))
    if "tables" in members:
        return _reportnet_tables(file, members["tables"])
    if not length and members.get("type") != "FeatureCollection":
        raise UnreadableFile(f"{file.name} is JSON, but not GeoJSON with features.")

    def rows() -> Iterator[NumberedRow]:
        spare = count(max(length, max(ids, default=0)) + 1)
        for position, feature in enumerate(_features(file, encoding, {}), 1):
            properties = feature.get("properties") or {}
            if (number := _own_id(feature)) is None:
                number = next(spare) if position in ids else position
            yield number, [*map(properties.get, names), feature.get("geometry")]

    sheet = Sheet(
        file.stem,
        rows,
        header=[*names, "geometry"],
        geometry=len(names),
        crs=geojson_crs(members),
        book=f"{file.folder}/",
        length=length,
    )
    return [sheet]


def _own_id(feature: dict[str, Any]) -> int | None:
    given = feature.get("id")
    return given if type(given) is int and 0 <= given < 2**62 else None


def _features(file: File, encoding: str, members: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the features of a collection, or of a file with a feature on each line.

    The file's other members are put into `members`.
    """
    with file.path.open(encoding=encoding) as stream:
        scanner = _Scanner(stream, file.name)
        while scanner.peek():
            own = {}
            for _ in scanner.items("{", "}"):
                key = scanner.value()
                scanner.expect(":")
                if key == "features":
                    yield from (_checked(file, scanner.value()) for _ in scanner.items("[", "]"))
                    continue
                if key == "tables":
                    size = file.path.stat().st_size
                    limits.check_bytes(file.name, size, limits.WHOLE_FILE_BYTES, "Send the tables as CSV.")
                own[str(key)] = scanner.value()
            if own.get("type") == "Feature":
                yield _checked(file, own)
            members |= own


def _checked(file: File, feature: Any) -> dict[str, Any]:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        raise UnreadableFile(
            f"{file.name} is not valid GeoJSON: a feature or its properties are not an object."
        )
    return feature


class _Scanner:
    """Steps through the outer levels of a JSON text, and leaves each inner value to the json module."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self.stream, self.name = stream, name
        self.text, self.at, self.line = "", 0, 1
        self.decoder = json.JSONDecoder()

    def peek(self) -> str:
        """Return the next character that is no space, or "" at the end."""
        while True:
            self.at = _SPACE.match(self.text, self.at).end()  # type: ignore[union-attr]
            if self.at < len(self.text) or not self._more():
                return self.text[self.at : self.at + 1]

    def expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise self._invalid(self.at)
        self.at += 1

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Step through an array or object, stopping before each item for the caller to read it."""
        self.expect(opening)
        first = True
        while self.peek() != closing:
            if not first:
                self.expect(",")
            first = False
            yield
        self.at += 1

    def value(self) -> Any:
        self.peek()
        failure = None
        while True:
            try:
                value, end = self.decoder.raw_decode(self.text, self.at)
                # A number at the end of the buffer may go on.
                if end + 40 < len(self.text) or not self._more():
                    self.at = end
                    return value
            except json.JSONDecodeError as error:
                # The same fault in a longer text is a real one, unless a string is still open.
                stuck = failure == error.pos - self.at and not error.msg.startswith("Unterminated")
                failure = error.pos - self.at
                if stuck or not self._more():
                    raise self._invalid(error.pos) from None
            except RecursionError, ValueError:
                raise self._invalid(self.at) from None

    def _more(self) -> bool:
        """Read more text into the buffer, and tell whether there was any."""
        held = len(self.text) - self.at
        if held > limits.GEOJSON_BYTES:
            raise limits.oversized_cell(self.name, limits.GEOJSON_BYTES)
        doubling = min(held, limits.GEOJSON_BYTES + 1 - held)  # so that a large value is parsed few times
        more = self.stream.read(max(1 << 20, doubling))
        if not more:
            return False
        self.line += self.text.count("\n", 0, self.at)
        self.text, self.at = self.text[self.at :] + more, 0
        return True

    def _invalid(self, at: int) -> UnreadableFile:
        line = self.line + self.text.count("\n", 0, at)
        return UnreadableFile(f"{self.name} is truncated, or not valid JSON: see line {line}.")


def _reportnet_tables(file: File, tables: Any) -> list[Sheet]:
    try:
        sheets = []
        for table in tables:
            records = [{str(f["fieldName"]): f.get("value") for f in r["fields"]} for r in table["records"]]
            header = list({name: None for record in records for name in record})
            limits.check_columns(file.name, len(header))
            rows = [
                (number, [record.get(name) for name in header]) for number, record in enumerate(records, 1)
            ]
            sheets.append(
                Sheet(str(table["tableName"]), rows.__iter__, header, book=file.name, length=len(rows))
            )
        return sheets
    except LookupError, TypeError, AttributeError:
        raise UnreadableFile(
            f"{file.name} is not in Reportnet's JSON layout: each table needs tableName and records, "
            "each record needs fields, and each field needs fieldName and value."
        ) from None
