"""Real networks are read with their load and capacity accounted for, or refused for a reason."""

from datetime import date

import numpy as np
import pytest
import xarray as xr

from condflex.config.networks import Detail, Networks
from condflex.config.weather import Carriers
from condflex.data.pypsa.source import read_networks
from condflex.errors import CondflexError


def read(real_data, name, day, units=False, **settings):
    """The periods only need to be in the file; all its hours are read."""
    periods = ((date.fromisoformat(day),) * 2,) * 2
    paths = [real_data / "networks" / f"{name}.nc"]
    return read_networks(paths, Networks(**settings), Carriers(), periods, Detail(units=units))


@pytest.mark.parametrize(
    ("name", "day", "settings"),
    [
        ("base_s_4_elec", "2013-01-01", {"countries": ["DE"]}),
        ("base_s_5_elec_1h", "2019-01-01", {"islands": "merge", "units": True}),
        ("base_s_6_elec_lvopt_", "2013-03-01", {}),
        ("scigrid-de", "2011-01-01", {}),
    ],
)
def test_capacity_and_load_are_accounted_for(real_data, name, day, settings):
    found = read(real_data, name, day, **settings)
    raw = xr.load_dataset(real_data / "networks" / f"{name}.nc")
    ignored = found.network.origin.ignored_mw
    plant = sum(mw for what, mw in ignored.items() if not what.startswith(("li", "mean load")))
    installed = raw["generators_p_nom"].sum() + np.sum(raw.get("storage_units_p_nom", 0))
    assert found.network.plants["mw"].sum() + plant == pytest.approx(float(installed))
    load = found.load.sum(axis=1).mean() + ignored.get("mean load in other countries", 0)
    assert load == pytest.approx(float(raw["loads_t_p_set"].sum(axis=1).mean()))
    if "countries" not in settings:
        profiles = raw["generators_t_p_max_pu"].to_pandas().filter(regex="(?i)wind|solar")
        output = profiles @ raw["generators_p_nom"].to_series()[profiles.columns]
        renewable = found.network.capacity("onshore", "offshore", "solar")
        np.testing.assert_allclose(found.cf @ renewable, output, rtol=1e-6)
    if name == "scigrid-de":
        assert found.network.lines.loc["2-4", "capacity_mw"] == pytest.approx(5543, abs=1)


@pytest.mark.parametrize(
    ("name", "day", "message"),
    [
        ("storage-hvdc", "2015-01-01", "The lines '0', '1', '3', '4', '5' would, but have s_nom 0"),
        ("model-energy-hourly", "2019-01-01", "p_nom is 0 for 'wind', 'solar'"),
    ],
)
def test_a_network_that_is_still_to_be_built_is_refused(real_data, name, day, message):
    with pytest.raises(CondflexError, match=message):
        read(real_data, name, day)
