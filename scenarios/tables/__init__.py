"""Tables as people save them, from any spreadsheet and in any country.

A file passes through four steps: `text` decodes its bytes, `rows` splits it into cells, `table`
finds the header and the named columns, and `cells` and `units` say what each cell means.
"""

from scenarios.tables.cells import MISSING, as_number, flag, moment, readings
from scenarios.tables.rows import Layout, Row, layouts
from scenarios.tables.table import (
    TITLE_ROWS,
    Column,
    Kind,
    Record,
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
from scenarios.tables.text import decode, read_bytes, read_text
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
    "METRES", "METRES_A_MINUTE", "MILE", "MINUTES", "MISSING", "TITLE_ROWS", "Column", "Kind",
    "Layout", "Record", "Row", "Sheet", "Table", "as_number", "built", "check_unique", "decode",
    "find_columns", "find_header", "flag", "layouts", "moment", "named_units", "nearest_header",
    "needed", "plain", "read_bytes", "read_sheet", "read_table", "read_text", "readings", "unit",
    "unit_in",
]  # fmt: skip
