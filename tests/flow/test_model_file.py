import subprocess
import sys

import numpy as np
import onnx
import pytest
from flow_support import history, model_of, quick_config

from condflex.errors import CondflexError
from condflex.files import FORMAT_VERSION
from condflex.flow.model import Model


@pytest.fixture(scope="module")
def model():
    return model_of(history(), quick_config(), "nf_rich")


@pytest.fixture
def path(model, tmp_path):
    model.save(tmp_path / "model.onnx")
    return tmp_path / "model.onnx"


def rewrite(path, **metadata):
    proto = onnx.load(path)
    found = {entry.key: entry.value for entry in proto.metadata_props}
    onnx.helper.set_model_props(proto, found | metadata)
    onnx.save(proto, path)


def test_a_saved_model_reads_back_the_same(model, path):
    loaded = Model.load(path)
    latent, context = np.ones((1, 3)), np.full(model.features, 0.1)
    assert loaded.about == model.about
    np.testing.assert_array_equal(loaded.forward(latent, context), model.forward(latent, context))


def test_neither_reading_nor_training_needs_torch(path):
    code = (
        "import sys, condflex.flow.learn; from condflex.flow.model import Model;"
        "Model.load(sys.argv[1]); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0


def test_an_unsupported_operator_is_refused_by_name(path):
    proto = onnx.load(path)
    node = next(node for node in proto.graph.node if node.op_type == "Relu")
    node.op_type = "Tanh"
    onnx.save(proto, path)
    with pytest.raises(CondflexError, match=f"model.onnx: node '{node.name}'.*Tanh"):
        Model.load(path)


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"format_version": str(FORMAT_VERSION + 1)}, "newer than this condflex"),
        ({"condflex_kind": "system"}, "not a condflex model"),
        ({"description": "{"}, "missing or damaged"),
    ],
)
def test_foreign_metadata_is_refused(path, metadata, message):
    rewrite(path, **metadata)
    with pytest.raises(CondflexError, match=f"model.onnx.*{message}"):
        Model.load(path)


@pytest.mark.parametrize("length", [0, 100, -10])
def test_a_cut_file_is_refused(path, length):
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(CondflexError, match=r"model\.onnx"):
        Model.load(path)
