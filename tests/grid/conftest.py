from functools import cache

import pytest
from atlite.datasets import era5
from grid_support import FakeStore, write_inputs

from condflex.config.weather import Weather
from condflex.data.weather.build import build_cutout

SAMPLES = {
    "berlin": ("ERA5_example_data.nc", 2017, (13.0, 52.25, 13.75, 52.75)),
    "coast": ("era5_feedinlib_54-16_9-08_2019-01-01_2019-12-31.nc", 2019, (8.75, 54, 9.25, 54.5)),
}


@pytest.fixture
def inputs(tmp_path):
    return write_inputs(tmp_path / "inputs")


@pytest.fixture(scope="session")
def real_cutout(real_data, tmp_path_factory):
    """Builds a sample's cutout as the rule does, with the sample in place of the data store."""

    @cache
    def build(name):
        file, year, bounds = SAMPLES[name]
        store = FakeStore(real_data / "weather" / file)
        path = tmp_path_factory.mktemp(name) / f"{year}.nc"
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(era5, "retrieve_data", store)
            build_cutout(Weather(bounds=bounds, resolution=0.25), year, path)
        assert sorted(store.requests) == [
            (str(year), f"{month:02}") for month in range(1, 13) for _ in range(3)
        ]
        assert list(path.parent.iterdir()) == [path]
        return path

    return build
