"""Made-up inputs for the sources that start from a grid, and a stand-in for the data store."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.weather import Carriers, Era5
from condflex.data.grid.base import build_base
from condflex.data.grid.network import Network
from condflex.data.system import Origin
from condflex.workflow.era5 import base_places

# A ring a-b-c-d near Berlin. Then a's 220 kV side, a chain of two dead ends, an island, and buses
# that do not count: low voltage, DC and abroad.
FILES = {
    "buses.csv": """\
bus_id,voltage,dc,symbol,under_construction,tags,x,y,country,geometry
a,380,f,Substation,f,'way/1;way/2',13.1,52.6,DE,POINT (13.1 52.6)
b,380,f,Substation,f,,13.5,52.58,DE,POINT (13.5 52.58)
c,380,f,Substation,f,,13.5,52.3,DE,POINT (13.5 52.3)
d,380,f,Substation,f,,13.1,52.32,DE,POINT (13.1 52.32)
a-220,220,f,Substation,f,,13.1,52.6,DE,POINT (13.1 52.6)
stub,380,f,Substation,f,,13.55,52.28,DE,POINT (13.55 52.28)
tip,380,f,Substation,f,,13.6,52.26,DE,POINT (13.6 52.26)
isle,380,f,Substation,f,,13.05,52.3,DE,POINT (13.05 52.3)
low,110,f,Substation,f,,13.3,52.4,DE,POINT (13.3 52.4)
dc,400,t,Substation,f,,13.3,52.5,DE,POINT (13.3 52.5)
far,380,f,Substation,f,,15.3,52.4,PL,POINT (15.3 52.4)
""",
    "lines.csv": """\
line_id,bus0,bus1,voltage,circuits,length,underground,under_construction,geometry
1,a,b,380,2,30000,f,f,'LINESTRING (13.1 52.6, 13.5 52.58)'
2,b,c,380,1,32000,f,f,'LINESTRING (13.5 52.58, 13.5 52.3)'
3,c,d,380,1,28000,f,f,'LINESTRING (13.5 52.3, 13.1 52.32)'
4,d,a-220,220,2,33000,f,f,'LINESTRING (13.1 52.32, 13.1 52.6)'
5,c,stub,380,1,4000,f,f,'LINESTRING (13.5 52.3, 13.55 52.28)'
6,stub,tip,380,1,4000,f,f,'LINESTRING (13.55 52.28, 13.6 52.26)'
7,b,far,380,1,120000,f,f,'LINESTRING (13.5 52.58, 15.3 52.4)'
""",
    "transformers.csv": "transformer_id,bus0,bus1,s_nom\nt,a,a-220,1000\n",
    "plants.csv": """\
id,Name,Fueltype,Technology,Country,Capacity,DateIn,DateOut,lat,lon
1,One,Wind,Onshore,Germany,300.5,2010.0,,52.59,13.12
2,Two,Wind,Onshore,Germany,100,,,52.26,13.59
3,Three,Solar,PV,Germany,200,2018.0,,52.57,13.49
4,Four,Solar,,Germany,50,2012.0,,52.3,13.04
5,Later,Solar,PV,Germany,999,2019.0,,52.5,13.3
6,Closed,Lignite,Steam Turbine,Germany,999,1970.0,2017.0,52.5,13.3
7,Gas,Natural Gas,CCGT,Germany,900,1999.0,2018.0,52.31,13.49
8,Coal,Hard Coal,Steam Turbine,Germany,600,1980.0,,52.6,13.1
9,Dam,Hydro,Reservoir,Germany,70,1950.0,,52.4,13.3
10,Lost,Wind,Onshore,Germany,12,2010.0,,,
11,Abroad,Wind,Onshore,Poland,999,2010.0,,52.4,13.69
""",
    "regions.csv": """\
name,shape
west,"POLYGON ((13 52.2, 13.3 52.2, 13.3 52.7, 13 52.7, 13 52.2))"
east,"POLYGON ((13.3 52.2, 13.7 52.2, 13.7 52.7, 13.3 52.7, 13.3 52.2))"
""",
    "people.csv": "region,population\nwest,3000\neast,1000\nelsewhere,5\n",
}


def write_inputs(folder):
    """The settings of `data.era5` that name the files."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        (Path(folder) / name).write_text(text)
    files = {"plants": "plants.csv", "regions": "regions.csv", "population": "people.csv"}
    return {"grid": str(folder), **{key: f"{folder}/{name}" for key, name in files.items()}}


def base_of(bounds=None, test=None, **settings):
    era5 = Era5(**settings)
    return build_base(era5, Carriers(), base_places(era5), bounds, test)


def sites(*plants):
    """A network without lines from (bus, kind, x, y, mw)."""
    table = pd.DataFrame(plants, columns=["bus", "kind", "x", "y", "mw"])
    buses = table.groupby("bus")[["x", "y"]].mean().assign(load=1.0)
    return Network(buses, pd.DataFrame(), table, Origin("era5", "test"))


def sun_height(times, lon, lat):
    """Sine of the sun's altitude, by NOAA's short formulas. It owes nothing to atlite."""
    hour = times.hour.to_numpy() + times.minute.to_numpy() / 60
    year = 2 * np.pi * (times.day_of_year.to_numpy() - 1 + (hour - 12) / 24) / 365
    waves = np.array([year * 0 + 1, np.cos(year), np.sin(year), np.cos(2 * year), np.sin(2 * year)])
    early = 229.18 * np.dot([0.000075, 0.001868, -0.032077, -0.014615, -0.040849], waves)
    tilt = np.dot([0.006918, -0.399912, 0.070257, -0.006758, 0.000907], waves)
    angle = np.radians(15 * (hour + early / 60 - 12) + lon)
    lat = np.radians(lat)
    return np.sin(lat) * np.sin(tilt) + np.cos(lat) * np.cos(tilt) * np.cos(angle)


def noon_of(solar):
    """The UTC hour at which the daily output is centred, if stamps mark the start of the hour."""
    return np.average(solar.index.hour + 0.5, weights=solar)


class FakeStore:
    """Answers atlite's requests to the Climate Data Store from a raw ERA5 sample.

    Like the store, it maps the data to the grid that is asked for. Variables that the samples lack
    are derived: an albedo of 0.2, and the radiation above the atmosphere.
    """

    def __init__(self, sample):
        raw = sample if isinstance(sample, xr.Dataset) else xr.load_dataset(sample)
        middle = raw.indexes["time"] - pd.Timedelta("30min")
        height = sun_height(middle, float(raw.longitude.mean()), float(raw.latitude.mean()))
        above = xr.DataArray(3600 * 1361 * height.clip(0), dims="time").broadcast_like(raw["ssrd"])
        self.raw = raw.assign(tisr=above, ssr=0.8 * raw["ssrd"], stl4=raw["t2m"], d2m=raw["t2m"])
        self.requests = []

    def __call__(self, variable, area, grid, year, month, day, **_):
        self.requests.append((*year, *month))
        north, west, south, east = area
        step = float(grid.split("/")[0])
        wanted = {
            "longitude": np.arange(west, east + step / 2, step),
            "latitude": np.arange(north, south - step / 2, -step),
        }
        names = ["t2m", "stl4", "d2m"]
        if "forecast_surface_roughness" in variable:
            names = ["u10", "v10", "u100", "v100", "fsr"]
        elif "toa_incident_solar_radiation" in variable:
            names = ["ssr", "ssrd", "tisr", "fdir"]
        hours = self.raw[names].sel(time=f"{year[0]}-{month[0]}")
        mapped = hours.sel(wanted, method="nearest").assign_coords(wanted)
        return mapped.rename(time="valid_time").chunk()
