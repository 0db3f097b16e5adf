"""Tables as people save them: text in any dialect, workbooks and parquet.

`read_sheet` finds the table and keeps its cells as text. `read_numbers` and `read_hourly` then
interpret columns. What a file leaves open is never guessed silently: it is noted or refused.
"""

from condflex.data.sheets.header import Layout
from condflex.data.sheets.hourly import read_hourly, read_times
from condflex.data.sheets.numbers import read_numbers
from condflex.data.sheets.read import read_sheet
from condflex.data.sheets.sheet import Sheet, key

__all__ = ["Layout", "Sheet", "key", "read_hourly", "read_numbers", "read_sheet", "read_times"]
