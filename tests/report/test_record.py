import hashlib
import json
import shutil
from pathlib import Path

import pytest
import xarray as xr
from report_support import TABLES, finished_run

from condflex import provenance
from condflex.config.schema import Config
from condflex.data.system import names, read_system
from condflex.errors import CondflexError
from condflex.files import write_dataset
from condflex.report.record import check_files, read_record, write_record


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return finished_run(tmp_path_factory.mktemp("run"), {"nf": "."}, ["Köln", "007"])


def test_a_moved_folder_stands_alone(folder, tmp_path):
    moved = shutil.copytree(folder, tmp_path / "elsewhere")
    record = read_record(moved)
    assert (
        Config.model_validate(record["config"]).run.variants == list(record["contexts"]) == ["nf"]
    )
    assert names(read_system(moved / "system.nc"), "bus") == ["Köln", "007"]
    assert record["files"] == {
        name: hashlib.sha256((moved / name).read_bytes()).hexdigest()
        for name in (*TABLES, "system.nc")
    }
    assert record["inputs"][record["system"]] == record["files"]["system.nc"]


def test_input_hashes_reach_back_through_every_step(folder, tmp_path):
    paths = [tmp_path / name for name in ("plants.csv", "own.nc", "grid.nc", "made.nc")]
    plants, foreign, grid, system = paths
    plants.write_text("name\n")
    xr.Dataset(attrs={"provenance": "another tool's words"}).to_netcdf(foreign)
    with provenance.recording({}, [plants, foreign]):
        write_dataset(xr.Dataset(), grid, "grid")
    with provenance.recording({}, [grid]):
        write_dataset(read_system(folder / "system.nc"), system, "system")
    write_record({}, system, {}, [], tmp_path / "results")
    assert read_record(tmp_path / "results")["inputs"] == {
        str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editors_encoding_does_no_harm(folder, tmp_path, encoding):
    (tmp_path / "run.json").write_text((folder / "run.json").read_text("utf-8"), encoding)
    assert read_record(tmp_path) == read_record(folder)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "folder of a finished run"),
        ('{"config": ', "not valid JSON"),
        ("[1]", "not a condflex run file"),
        ('{"condflex_kind": "run"}', "no valid format_version, system"),
        ({"format_version": 99}, "Upgrade condflex"),
        ({"format_version": "new"}, "format_version"),
        ({"contexts": None}, "contexts"),
    ],
)
def test_a_bad_record_is_refused_by_name(folder, tmp_path, text, message):
    if isinstance(text, dict):
        text = json.dumps(read_record(folder) | text)
    if text:
        (tmp_path / "run.json").write_text(text)
    with pytest.raises(CondflexError, match=rf"run\.json.*{message}"):
        read_record(tmp_path)


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "formats" / "v1", tmp_path / "run")


def test_only_the_needed_files_have_to_match_the_record(released):
    check_files(released, read_record(released)["files"])
    (released / "summary.csv").write_text("saved by a spreadsheet")
    (released / "models/cube.onnx").unlink()
    check_files(released, ["system.nc", "models/nf_t.onnx"])


def test_each_file_that_does_not_belong_is_named(released):
    for name in ("nf_t", "other"):
        shutil.copy(released / "models/nf_rich.onnx", released / f"models/{name}.onnx")
    (released / "schedules.nc").unlink()
    wrong = ["models/nf_t.onnx", "models/other.onnx", "schedules.nc"]
    with pytest.raises(CondflexError, match="stopped halfway") as error:
        check_files(released, ["system.nc", *wrong])
    named = [line.partition(": ")[0] for line in str(error.value).splitlines()[:-1]]
    assert named == [str(released / name) for name in wrong]
