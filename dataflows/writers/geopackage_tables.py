"""Tables of a GeoPackage that no dataset declares, such as findings, and their default styles in QGIS."""

import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely

from dataflows.writers import geopackage_standard as standard
from dataflows.writers.geopackage_standard import PRIMARY_KEY, quoted

GEOMETRY = "geometry"  # the name of the column
Colour = tuple[int, int, int]  # red, green and blue, up to 255

_STYLE_COLUMNS = {
    "f_table_catalog": "TEXT",
    "f_table_schema": "TEXT",
    "f_table_name": "TEXT",
    "f_geometry_column": "TEXT",
    "styleName": "TEXT",
    "styleQML": "TEXT",
    "styleSLD": "TEXT",
    "useAsDefault": "BOOLEAN",
    "description": "TEXT",
    "owner": "TEXT",
    "ui": "TEXT",
    "update_time": "DATETIME",
}
# By geometry type: QGIS's kind of symbol, the class that draws it, and its options. Sizes are in mm.
_SYMBOLS = {
    "POINT": ("marker", "SimpleMarker", {"color": "{},255", "outline_color": "255,255,255,255", "size": "3"}),
    "MULTIPOINT": (
        "marker",
        "SimpleMarker",
        {"color": "{},255", "outline_color": "0,0,0,255", "size": "1.6"},
    ),
    "MULTILINESTRING": ("line", "SimpleLine", {"line_color": "{},255", "line_width": "1"}),
    "MULTIPOLYGON": (
        "fill",
        "SimpleFill",
        {"color": "{},70", "outline_color": "{},255", "outline_width": "0.5"},
    ),
}


class PlainTable:
    """A table that is filled row by row and then finished. With a `geometry_type` it is a layer."""

    def __init__(
        self,
        db: sqlite3.Connection,
        name: str,
        description: str,
        columns: Mapping[str, str],  # name -> SQL type
        geometry_type: str = "",
    ) -> None:
        self.db, self.name, self.geometry_type = db, name, geometry_type
        self.count = 0
        self._boxes = f"temp.{quoted(f'{name}_boxes')}"
        fields = {"id": PRIMARY_KEY, **columns}
        if geometry_type:
            fields[GEOMETRY] = geometry_type
            db.execute(f"CREATE TABLE {self._boxes} (id, west, south, east, north)")
        definitions = ", ".join(f"{quoted(field)} {sql_type}" for field, sql_type in fields.items())
        db.execute(f"CREATE TABLE main.{quoted(name)} ({definitions})")
        standard.register(db, name, description)
        self._insert = f"INSERT INTO main.{quoted(name)} VALUES ({', '.join('?' * len(fields))})"

    def add(self, values: Sequence[Any], geometry: shapely.Geometry | None = None) -> None:
        """Add a row. That of a layer needs a geometry that is not empty."""
        self.count += 1
        row = [self.count, *values]
        if geometry is not None:
            row.append(standard.blob(geometry))
            self.db.execute(
                f"INSERT INTO {self._boxes} VALUES (?, ?, ?, ?, ?)", [self.count, *geometry.bounds]
            )
        self.db.execute(self._insert, row)

    def finish(self) -> None:
        """Give a layer its extent and its spatial index."""
        if self.geometry_type:
            boxes = f"SELECT id, west, east, south, north FROM {self._boxes}"
            standard.register_geometry(self.db, self.name, "id", GEOMETRY, self.geometry_type, boxes)


def add_styles(
    db: sqlite3.Connection, layers: Sequence[PlainTable], column: str, colours: Mapping[str, Colour]
) -> None:
    """Have QGIS colour the features of these layers by their value in one column."""
    styles = PlainTable(db, "layer_styles", "The styles with which QGIS opens the layers.", _STYLE_COLUMNS)
    for layer in layers:
        qml = _style(layer.geometry_type, column, colours)
        styles.add(["", "", layer.name, GEOMETRY, layer.name, qml, "", True, f"By {column}", "", None, None])


def _style(geometry_type: str, column: str, colours: Mapping[str, Colour]) -> str:
    """Return a style in QGIS's own format, QML."""
    kind, drawn_by, options = _SYMBOLS[geometry_type]
    style = Element("qgis", version="3.28.0", styleCategories="Symbology")
    renderer = SubElement(style, "renderer-v2", type="categorizedSymbol", attr=column)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, (value, colour) in enumerate(colours.items()):
        SubElement(categories, "category", value=value, label=value, symbol=str(number), render="true")
        symbol = SubElement(symbols, "symbol", type=kind, name=str(number), alpha="1")
        layer = SubElement(symbol, "layer", {"class": drawn_by, "enabled": "1"})
        settings = SubElement(layer, "Option", type="Map")
        rgb = ",".join(map(str, colour))
        for name, setting in options.items():
            SubElement(settings, "Option", type="QString", name=name, value=setting.format(rgb))
    return tostring(style, "unicode")
