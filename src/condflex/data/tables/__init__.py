"""The `tables` source: a user's buses, lines, units, DC links and time series.

`read_tables` builds a system from them. `read_history` gives a finished run's system other time
series. The files themselves are opened by `condflex.data.sheets`.
"""

from condflex.data.tables.history import read_history
from condflex.data.tables.names import BusNames
from condflex.data.tables.series import Series, read_series
from condflex.data.tables.source import read_tables
from condflex.data.tables.static import SETTING

__all__ = ["SETTING", "BusNames", "Series", "read_history", "read_series", "read_tables"]
