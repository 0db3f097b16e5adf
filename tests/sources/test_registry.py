from importlib import import_module

import pytest
import yaml

from condflex.config.load import load_config
from condflex.config.sources import BUILT, READERS, Data
from condflex.errors import CondflexError
from condflex.paths import PACKAGE, workflow_root
from condflex.workflow import code


def test_every_source_has_settings_and_no_other_name_is_taken():
    assert {*BUILT, *READERS} <= set(Data.model_fields)
    with pytest.raises(CondflexError, match=r"data\.source: .*'rts_gmlc'"):
        load_config({"data": {"source": "rts"}})


@pytest.mark.parametrize("name", READERS)
def test_a_readers_fingerprint_holds_its_own_code(name):
    module, function = READERS[name]
    defined_in = import_module(getattr(import_module(module), function).__module__).__file__
    files = code.sources("scripts/read_source.py", module)
    assert defined_in in map(str, files)
    assert (PACKAGE / "data" / "matpower" / "file.py" in files) == (name == "matpower")


@pytest.mark.parametrize("name", ["rts_gmlc", "matpower"])
def test_the_examples_are_valid(name):
    text = (workflow_root() / "config" / "examples" / f"{name}.yaml").read_text()
    config = load_config(yaml.safe_load(text))
    assert (config.data.source, config.schedule.reliabilities) == (name, [0.95])
