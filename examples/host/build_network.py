"""Two buses with made-up wind and load. Nothing here is measured."""

import numpy as np
import pandas as pd
import pypsa

hours = pd.date_range("2019-01-01", "2019-03-02 23:00", freq="h")
gusts = pd.Series(np.random.default_rng(0).normal(size=len(hours)), hours).ewm(alpha=0.05).mean()

network = pypsa.Network()
network.set_snapshots(hours)
network.add("Bus", ["coast", "city"], v_nom=380, x=[8.6, 8.7], y=[53.5, 50.1])
network.add("Line", "corridor", bus0="coast", bus1="city", x=50, s_nom=snakemake.params.line_mw)
wind = 1 / (1 + np.exp(0.5 - 4 * gusts))
network.add("Generator", "wind", bus="coast", carrier="onwind", p_nom=500, p_max_pu=wind)
network.add("Generator", "gas", bus="city", carrier="CCGT", p_nom=1000)
network.add("Load", ["coast", "city"], bus=["coast", "city"], p_set=[100, 600])
network.export_to_netcdf(snakemake.output.network)
