import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("CONDFLEX_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set CONDFLEX_TEST_DATA to its folder")
    return Path(folder).resolve()
