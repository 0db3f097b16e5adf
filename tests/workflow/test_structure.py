"""Rules of the tree: what imports what, and what every rule declares."""

import json
import os
import re
import subprocess
import sys
import tomllib
from collections import Counter
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from condflex.paths import PACKAGE, workflow_root
from condflex.workflow import code

LAYERS = [
    {"arrays", "errors", "files", "paths", "progress", "provenance", "version"},
    {"config"},
    {"data"},
    {"flow"},
    {"sets"},
    {"solve"},
    {"power"},
    {"report", "operate"},
    {"api"},
    {"experiments"},
    {"workflow"},
    {"cli", "__init__", "__main__"},
]
FAR_TOO_HEAVY = {"torch", "pypsa", "atlite", "gurobipy", "matplotlib", "dask.array"}
LIST_RULES = """
import json, sys
from pathlib import Path
import snakemake.cli
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ResourceSettings

heavy = "numpy pandas xarray scipy numba onnx torch pypsa atlite gurobipy matplotlib".split()
for name in heavy:  # Snakemake's own plugins may have loaded some
    sys.modules.pop(name, None)
imported = []
class Spy:
    def find_spec(name, *rest):
        imported.append(name)
sys.meta_path.insert(0, Spy)
from condflex.workflow import code

code.fingerprint = lambda *parts: json.dumps(parts)
with SnakemakeApi() as api:
    loaded = api.workflow(ResourceSettings(cores=1), snakefile=Path(sys.argv[1]))._workflow
    rules = [
        {
            "name": rule.name,
            "script": Path(str(rule.script)).name,
            "code": json.loads(rule.params.get("code", "null")),
            "conda": rule.conda_env,
            "unlimited": rule.name in loaded._localrules and "local_cores" not in rule.resources,
            "logs": [*map(str, rule.log), str(rule.benchmark)],
        }
        for rule in loaded.rules
        if rule.script
    ]
print(json.dumps({"rules": rules, "heavy": sorted(set(heavy) & set(imported))}))
"""


def python(program, *arguments, **options):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def snakefile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    return json.loads(python(LIST_RULES, workflow_root() / "Snakefile", cwd=folder))


def test_the_environments_hold_every_dependency():
    project = tomllib.loads((workflow_root() / "pyproject.toml").read_text())["project"]
    envs = workflow_root() / "envs"
    pins = re.findall(r"^(\S+)==([^;\s]+)", (envs / "requirements.txt").read_text().lower(), re.M)
    conda = yaml.safe_load((envs / "environment.yaml").read_text())["dependencies"]
    renamed = {"snakemake": "snakemake-minimal"}
    for line in project["dependencies"]:
        needed = Requirement(line)
        versions = [version for name, version in pins if name == needed.name]
        assert versions and all(version in needed.specifier for version in versions), line
        assert line.replace(needed.name, renamed.get(needed.name, needed.name)) in conda


def test_imports_run_one_way():
    rank = {name: i for i, names in enumerate(LAYERS) for name in names}

    def layer(path):
        return rank[Path(path.relative_to(PACKAGE).parts[0]).stem]

    backwards = [
        f"{path} imports {imported}"
        for path in PACKAGE.rglob("*.py")
        for imported in code.imported_by(path) - {PACKAGE / "__init__.py"}
        if layer(imported) > layer(path)
    ]
    assert not backwards


def test_the_snakefile_imports_nothing_heavy(snakefile):
    assert not snakefile["heavy"]


@pytest.mark.parametrize(
    ("script", "heavy"),
    [
        ("solve_hours", {*FAR_TOO_HEAVY, "scipy.stats", "scipy.optimize", "scipy.sparse"}),
        ("train_model", {*FAR_TOO_HEAVY, "numba", "scipy.special"}),
        ("publish_model", {"numpy", "pydantic"}),
    ],
)
def test_a_job_imports_nothing_heavy_and_nothing_outside_its_fingerprint(script, heavy):
    source = (workflow_root() / "scripts" / f"{script}.py").read_text()
    listing = "{name: getattr(module, '__file__', 0) for name, module in list(sys.modules.items())}"
    imports = source.partition("\nwith job(")[0]
    loaded = json.loads(python(f"{imports}\nimport json, sys; print(json.dumps({listing}))"))
    assert not heavy & set(loaded)
    ours = {Path(file) for name, file in loaded.items() if name.split(".")[0] == "condflex"}
    frame = code.FRAME | code.sources("condflex.workflow.job")
    assert ours - frame <= code.sources(f"scripts/{script}.py")


def test_rule_script_and_log_share_a_name(snakefile):
    for rule in snakefile["rules"]:
        assert rule["script"] in (f"{rule['name']}.py", "read_source.py")
        assert len(rule["logs"]) == 2 and all(rule["name"] in log for log in rule["logs"]), rule


def test_each_rule_names_the_environment_and_a_local_one_its_share_of_the_login_node(snakefile):
    for rule in snakefile["rules"]:
        assert (workflow_root() / "rules" / rule["conda"]).is_file(), rule
        assert not rule["unlimited"], rule


def test_no_input_is_ancient():
    """Snakemake does not look for changed settings behind an ancient input that it reruns."""
    files = (workflow_root() / "rules").rglob("*.smk")
    assert not [path.name for path in files if "ancient(" in path.read_text()]


def test_imports_are_found_at_any_depth_but_not_in_text(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "'''\nimport condflex.cli\n'''\nimport os, condflex.paths as p\n"
        "def f():\n try: pass\n except OSError: from condflex.workflow import (job,  # a)\n plan)"
    )
    found = {path.relative_to(PACKAGE).as_posix() for path in code.imported_by(script)}
    assert found == {"paths.py", "workflow/__init__.py", "workflow/job.py", "workflow/plan.py"}


def test_each_rule_has_the_fingerprint_of_its_script(snakefile):
    """Downloads and cutouts are exempt: a new version need not fetch them again."""
    assert not [
        rule["name"]
        for rule in snakefile["rules"]
        if f"scripts/{rule['script']}" not in (rule["code"] or [])
        and not rule["name"].startswith(("retrieve_", "download_", "build_cutout"))
    ]


def test_fingerprints_take_in_templates_but_not_later_steps():
    assert any(path.suffix == ".html" for path in code.sources("scripts/write_report.py"))
    for script, later in (("train_model", "solve"), ("solve_hours", "report")):
        found = code.sources(f"scripts/{script}.py")
        assert not [path for path in found if PACKAGE / later in path.parents]


def test_kernels_are_cached_per_type_of_cpu_even_without_a_home(tmp_path):
    (tmp_path / "file").touch()
    plain = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    homeless = plain | {"HOME": str(tmp_path / "file" / "home")}
    program = "from condflex.solve.kernels.jit import CACHE; print(CACHE, end='')"
    here, elsewhere = (
        Path(python(program, cwd=tmp_path, env=homeless | cpu))
        for cpu in ({}, {"NUMBA_CPU_FEATURES": "+sse2"})
    )
    assert here != elsewhere
    assert tmp_path / ".snakemake" in here.parents


def test_no_two_public_classes_share_a_name():
    texts = (path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"^class ([A-Z]\w*)", text, re.M))
    assert not [name for name, count in names.items() if count > 1]
