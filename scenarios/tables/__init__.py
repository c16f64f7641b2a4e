"""Files as people save them: bytes, then text, then rows, then named columns with units."""

from scenarios.tables.cells import MISSING, as_number, flag, moment, readings
from scenarios.tables.rows import Layout, Row, layouts
from scenarios.tables.table import (
    TITLE_ROWS,
    Column,
    Sheet,
    Table,
    built,
    check_unique,
    find_columns,
    find_header,
    nearest_header,
    needed,
    plain,
    read_sheet,
    read_table,
)
from scenarios.tables.text import read_text
from scenarios.tables.units import (
    METRES,
    METRES_A_MINUTE,
    MILE,
    MINUTES,
    named_units,
    unit,
    unit_in,
)

__all__ = [
    "METRES", "METRES_A_MINUTE", "MILE", "MINUTES", "MISSING", "TITLE_ROWS", "Column", "Layout",
    "Row", "Sheet", "Table", "as_number", "built", "check_unique", "find_columns", "find_header",
    "flag", "layouts", "moment", "named_units", "nearest_header", "needed", "plain", "read_sheet",
    "read_table", "read_text", "readings", "unit", "unit_in",
]  # fmt: skip
