"""Writes what Nextflow and the docs know of the options, methods and result files.

python -m tools.write_schema
"""

import json
from pathlib import Path
from typing import Any

from pycoop.io.store.files import FILES, INDEX_FILES
from pycoop.methods import METHODS
from pycoop.options import ABOUT, CONTRASTS, Options

ROOT = Path(__file__).parents[1]
_OF_THE_STUDY = ("input", "comparison", "reading")
TABLE_START = "| option | default | meaning |"
_NAME = r"^[\w.,+-]+$"  # these go into the scheduler's directives
NEXTFLOW_ONLY: dict[str, dict[str, Any]] = {
    "container": {
        "type": "string",
        "pattern": r"^[\w./:@+-]+$",
        "description": "The image or image file for a container profile; no spaces or quotes.",
    },
    "queue": {"type": "string", "pattern": _NAME, "description": "The Slurm partition."},
    "account": {"type": "string", "pattern": _NAME, "description": "The Slurm account."},
    "max_cpus": {
        "type": "integer",
        "minimum": 1,
        "description": "The most cores for a task, and for a local run. Default: all here.",
    },
    "max_memory": {
        "type": "string",
        "default": "128.GB",
        "pattern": r"^\d+(\.\d+)?\.?\s*[MGT]B$",
        "description": "The most memory for a task, such as 16.GB.",
    },
    "max_time": {
        "type": "string",
        "default": "240.h",
        "pattern": r"^(\d+(\.\d+)?\.?\s*(s|sec|m|min|minutes?|h|hours?|d|days?)\s*)+$",
        "description": "The most time for a task, such as 2.h.",
    },
    "chunks": {
        "type": "integer",
        "minimum": 1,
        "description": "Tasks that share the resamples, without changing them. Default: by size.",
    },
    "help": {"type": "boolean", "default": False, "description": "Print the options and stop."},
}


def schema() -> dict[str, Any]:
    sections: dict[str, dict[str, Any]] = {}
    for name, about in ABOUT.items():
        entry = {
            "type": {int: "integer", float: "number"}.get(type(getattr(Options, name)), "string"),
            "description": about.help,
            "default": getattr(Options, name),
            "enum": list(about.choices) or None,
            "minimum": 0 if about.is_share else about.minimum,
            "exclusiveMaximum": 1 if about.is_share else None,
            "format": "file-path" if about.is_file else None,
        }
        if name == "methods":
            entry["pattern"] = r"^\s*({0})\s*(,\s*({0})\s*)*$".format("|".join(METHODS))
        sections.setdefault(about.section, {})[name] = {
            key: value for key, value in entry.items() if value is not None
        }
    sections["execution"] = NEXTFLOW_ONLY
    groups = {
        name: {"title": name.capitalize(), "type": "object", "properties": properties}
        for name, properties in sections.items()
    }
    groups["input"]["required"] = ["expr"]
    return {
        "$schema": "http://json-schema.org/draft-07/schema",
        "title": "pycoop parameters",
        "description": "Find the genes that separate classes of microarray samples.",
        "type": "object",
        "definitions": groups,
        "allOf": [{"$ref": f"#/definitions/{name}"} for name in groups],
    }


def steps() -> dict[str, list[str]]:
    """A step gets only the options that it uses, so -resume repeats only what a change affects."""

    def of(*sections: str) -> list[str]:
        return [name for name, about in ABOUT.items() if about.section in sections]

    reading = [name for name in of(*_OF_THE_STUDY) if name != "contrasts"]
    return {
        "rma": ["expr", "layout"],
        "read": [name for name in reading if name not in ("case", "control", "exclude")],
        "plan": [*of(*_OF_THE_STUDY), "test"],
        "prepare": [*reading, "test", "blocking"],
        "cohort": [n for n in reading if n not in ("expr", "annot", "samples")]
        + of("cohort", "model"),
        "resample": of("model", "validation"),
        "report": list(ABOUT),
        "index": [],
    }


def parameters() -> str:
    lines = [
        f"    {name} = {json.dumps(about.get('default')).replace(chr(34), chr(39))}\n"
        for group in schema()["definitions"].values()
        for name, about in group["properties"].items()
        if name != "case"
    ]
    return (
        "// Written by tools/write_schema.py. `case`, a keyword here, has no default.\n"
        f"params {{\n{''.join(lines)}}}\n"
    )


def generated() -> dict[Path, str]:
    page = ROOT / "docs/options.md"
    declared = {"steps": steps(), "results": FILES, "index": INDEX_FILES, "contrasts": CONTRASTS}
    return {
        ROOT / "nextflow_schema.json": json.dumps(schema(), indent=2) + "\n",
        ROOT / "modules/declared.json": json.dumps(declared, indent=2) + "\n",
        ROOT / "conf/params.config": parameters(),
        page: page.read_text().partition(TABLE_START)[0] + table(),
    }


def table() -> str:
    lines = [TABLE_START, "|---|---|---|"]
    for section, group in schema()["definitions"].items():
        for name, entry in group["properties"].items():
            default = f"`{entry['default']}`" if entry.get("default") else ""
            choices = " ".join(f"`{choice}`" for choice in entry.get("enum", []))
            only = (
                "Nextflow only."
                if section == "execution" and name not in ("max_cpus", "help")
                else ""
            )
            meaning = " ".join(filter(None, [entry["description"], choices, only]))
            lines.append(f"| `--{name}` | {default.replace(',', ', ')} | {meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text)
