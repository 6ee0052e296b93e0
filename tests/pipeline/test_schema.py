"""An option is the same in the CLI, the schema, the Nextflow configuration and the docs."""

import json
import re
import subprocess

from jsonschema import Draft202012Validator

import pycoop
from pycoop.cli import build_parser
from pycoop.options import Options
from tests.pipeline.engine import nextflow
from tests.support import ROOT
from tools import write_schema

SCHEMA = json.loads((ROOT / "nextflow_schema.json").read_text())
PARAMS = {
    name: about for group in SCHEMA["$defs"].values() for name, about in group["properties"].items()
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


def test_the_schema_is_of_nf_cores_draft():
    Draft202012Validator.check_schema(SCHEMA)
    assert SCHEMA["$schema"] == Draft202012Validator.META_SCHEMA["$id"]
    formats = [PARAMS[name]["format"] for name in ("expr", "samples", "outdir")]
    assert formats == ["path", "file-path", "directory-path"]
    validator = Draft202012Validator(SCHEMA)
    assert [validator.is_valid({"expr": "m.tsv", "top": top}) for top in (1, 0)] == [True, False]


def test_the_scripts_expect_this_version():
    assert f'VERSION = "{pycoop.__version__}"' in (ROOT / "bin/pycoop_task.py").read_text()


def strict_errors(*files):
    done = subprocess.run(
        [ROOT / "tools/check-syntax", *files], capture_output=True, text=True, check=False
    )
    assert bool(done.returncode) == bool(done.stdout), done.stderr
    return done.stdout


def test_strict_syntax():
    patterns = ("*.nf", "*.config", "modules/*.nf", "conf/*")
    assert not strict_errors(*(file for pattern in patterns for file in ROOT.glob(pattern)))


def test_the_strict_parser_finds_what_old_releases_allow(tmp_path):
    (tmp_path / "a.nf").write_text("workflow { println(undeclared) }")
    (tmp_path / "b.config").write_text("if (params.x) { process.cpus = 2 }")
    errors = strict_errors(*tmp_path.iterdir())
    assert "undeclared" in errors
    assert "b.config" in errors
