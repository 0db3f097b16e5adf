"""The `pypsa` source: a user's PyPSA networks as a system. Start reading at `source.py`."""
