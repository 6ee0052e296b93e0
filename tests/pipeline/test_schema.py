"""An option is the same in the CLI, the schema, the Nextflow configuration and the docs."""

import json
import re
import subprocess

import pycoop
from pycoop.cli import build_parser
from pycoop.options import Options
from tests.pipeline.engine import nextflow
from tests.support import ROOT, external
from tools import write_schema

SCHEMA = json.loads((ROOT / "nextflow_schema.json").read_text())
PARAMS = {
    name: about
    for group in SCHEMA["definitions"].values()
    for name, about in group["properties"].items()
}


def test_the_schema_and_the_docs_are_current():
    for path, text in write_schema.generated().items():
        assert path.read_text() == text, "run: python -m tools.write_schema"


def test_the_cli_has_the_schemas_options_and_defaults():
    given = vars(build_parser().parse_args(["run"]))
    shared = PARAMS.keys() - write_schema.NEXTFLOW_ONLY.keys()
    assert given.keys() - {"command", "cpus"} == shared
    assert vars(Options.from_text(given)) == {name: PARAMS[name].get("default") for name in shared}


def test_the_configuration_has_the_schemas_defaults(tmp_path):
    flat = subprocess.check_output(["nextflow", "config", "-flat", ROOT], cwd=tmp_path, text=True)
    values = {
        k: json.loads(v.replace("'", '"'))
        for k, v in re.findall(r"^params\.(\w+) = (.*)", flat, re.MULTILINE)
    }
    assert values | {"case": None} == {name: about.get("default") for name, about in PARAMS.items()}
    assert f"manifest.version = '{pycoop.__version__}'" in flat


def test_help_lists_every_option(tmp_path):
    output = nextflow(tmp_path, "--help").succeeded().output
    assert all(f"--{name} " in output for name in PARAMS)
    assert not (tmp_path / "results").exists()


def test_strict_syntax():
    files = [
        file
        for pattern in ("*.nf", "*.config", "modules/*.nf", "conf/*")
        for file in ROOT.glob(pattern)
    ]
    done = subprocess.run(
        [external("tools/strict-syntax"), *files], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
