"""The `rts_gmlc` source: the Reliability Test System of the Grid Modernization Lab Consortium."""

from condflex.data.rts_gmlc.read import read_rts_gmlc

__all__ = ["read_rts_gmlc"]
