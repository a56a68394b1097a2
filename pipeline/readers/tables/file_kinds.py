"""Tells from its content what kind of file a table is in, and opens it."""

from pathlib import Path

from pipeline.errors import InputError, some
from pipeline.readers.archive import is_zip, member_names, member_texts
from pipeline.readers.tables import jma_download, jma_normals, jma_stations
from pipeline.readers.tables.sheet import Knows, Sheet, text_sheet
from pipeline.readers.text import first_bytes, read_text
from pipeline.readers.vector import point_sheet

_GEOPACKAGE, _SHAPEFILE, _OLD_EXCEL = b"SQLite format 3", b"\0\0\x27\x0a", b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".index4", ".xlsx", ".gz", ".zip")


def tables_in(path: Path, role: str) -> list[Path]:
    """The file itself, or each table of a folder. JMA's folder of normals is one table."""
    if not path.is_dir() or jma_normals.among(names := member_names(path, role)):
        return [path]
    tables = [path / name for name in names if name.lower().endswith(_TABLE_SUFFIXES)]
    if not tables:
        raise InputError(f"{path}: the folder holds no {role}. Give CSV or xlsx files.")
    return tables


def open_sheet(path: Path, role: str, wanted: Knows, crs: str | None = None) -> Sheet:
    """An agency's own layout comes out as an ordinary table. ``crs`` is for a layer with none."""

    def knows(header: str) -> bool:
        return wanted(header) or header in jma_download.TIMES

    start = first_bytes(path, role)
    if start.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an old or locked workbook. Save the {role} as xlsx or CSV.")
    if start.startswith((_GEOPACKAGE, _SHAPEFILE)):
        return point_sheet(path, role, crs)
    if path.is_dir() or is_zip(path, role):
        return _packed_sheet(path, role, knows, crs)
    text = read_text(path, role)
    if text.lstrip().startswith("{"):
        return jma_stations.json_sheet(text, path) or point_sheet(path, role, crs)
    return _from_text(text, path, role, knows)


def _packed_sheet(path: Path, role: str, knows: Knows, crs: str | None) -> Sheet:
    names = member_names(path, role)
    if "xl/workbook.xml" in names:
        from pipeline.readers.tables.workbook import workbook_sheet  # openpyxl is slow to load

        return _recognised(workbook_sheet(path, role, knows))
    if any(name.lower().endswith(".shp") for name in names):
        return point_sheet(path, role, crs)
    indexes = [name for name in names if name.endswith("station_index.csv")]
    if (normals := jma_normals.among(names)) and not (indexes and knows("lat")):
        return jma_normals.as_sheet(path, member_texts(path, role, normals))
    tables = indexes or [name for name in names if name.lower().endswith(_TABLE_SUFFIXES[:4])]
    if len(tables) != 1:
        raise InputError(
            f"{path}: the {role} must be one table, and this holds {len(tables)} "
            f"({some(tables or names)}). Give a CSV or xlsx file, or a layer of points."
        )
    return _from_text(member_texts(path, role, tables)[tables[0]], path, role, knows)


def _from_text(text: str, path: Path, role: str, knows: Knows) -> Sheet:
    if jma_normals.is_normals(text):
        return jma_normals.as_sheet(path, {"": text})
    return _recognised(text_sheet(text, path, role, knows))


def _recognised(sheet: Sheet) -> Sheet:
    return jma_download.unfolded(sheet) or jma_stations.index_sheet(sheet) or sheet
