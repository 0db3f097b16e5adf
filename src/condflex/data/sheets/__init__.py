"""Tables as people save them: text in any dialect, workbooks and parquet.

`read_sheet` finds the table and keeps its cells as text. `read_numbers` and `read_hourly` then
interpret columns. What a file leaves open is never guessed silently: it is noted or refused.

Examples
--------
>>> layout = Layout({"load": "load(_mw)?"}, timed=True)
>>> sheet = read_sheet("load.csv", layout, Reading(), "data.tables.reading")  # doctest: +SKIP
>>> by_row = read_numbers(sheet, [sheet.find("load(_mw)?")])  # doctest: +SKIP
>>> by_hour = read_hourly(sheet, by_row)  # doctest: +SKIP

The modules follow a file's way: `text` or `workbook`, `header` and `read` give a `Sheet`; `numbers`
and `measures` read its values; `stamps` (with `days` and `clocks`), `zones`, `steps` and `hourly`
read its times.
"""

from condflex.data.sheets.header import Layout
from condflex.data.sheets.hourly import read_hourly, read_times
from condflex.data.sheets.numbers import read_numbers
from condflex.data.sheets.read import read_sheet
from condflex.data.sheets.sheet import Sheet, key

__all__ = ["Layout", "Sheet", "key", "read_hourly", "read_numbers", "read_sheet", "read_times"]
