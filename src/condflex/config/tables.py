"""Settings of the `tables` source."""

from condflex.config.base import Section


class Tables(Section):
    buses: str = "buses.csv"
    """Columns bus, renewable_mw, conventional_mw; optionally x and y (longitude, latitude)."""
    lines: str | None = "lines.csv"
    """Columns line, bus0, bus1, capacity_mw, admittance_mw. null for a single bus."""
    timeseries: str = "timeseries.csv"
    """Columns time, cf_<bus> and load_<bus>; further columns can serve as context."""

    def paths(self) -> list[str]:
        return [path for path in (self.buses, self.lines, self.timeseries) if path]
