"""Lists what the installed Forebay offers its users, and finds what an earlier list has lost.

A list maps each name to its facts. `tools/pin_release.py` runs this file under a release's own Python, so it
must go on working with the modules of the release that is being pinned.
"""

import argparse
import dataclasses
import inspect
import json
import re
import subprocess
import sys
import tempfile
import typing
from pathlib import Path

import xarray as xr

import forebay
from forebay.case.schema import TABLES
from forebay.case.settings import Settings
from forebay.cli import COMMANDS
from forebay.errors import Problem
from forebay.report import document
from forebay.runs.config import Config

TEMPLATES = Path(document.__file__).with_name("templates")


def breaks(released, present):
    """Returns a sentence for each name or fact of `released` on which a user can no longer rely."""
    found = [f"{name} is gone" for name in released if name not in present]
    for name in (name for name in released if name in present):
        for fact, was in released[name].items():
            now = json.loads(json.dumps(present[name].get(fact, "absent")))
            if not _still_holds(fact, was, now):
                found.append(f"{name}: {fact} was {was!r} and is {now!r}")
    return found


def _still_holds(fact, was, now):
    """What is accepted may grow, what is required may shrink, and an order may be continued."""
    if fact == "accepts":
        return now == "absent" or all(it in now for it in was)
    if fact == "requires":
        return set(now) <= set(was)
    return now[: len(was)] == was if fact == "order" else now == was


def _public(names):
    return [name for name in names if not name.startswith("_")]


def _members(name, kind):
    fields = [it.name for it in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return {f"{name}.{member}": {} for member in _public([*fields, *vars(kind)])}


def _signature(name, function):
    parameters = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    named = [it for it in parameters if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)]
    facts = {
        "order": [it.name for it in parameters if it.kind <= it.VAR_POSITIONAL],
        "requires": [it.name for it in named if it.default is it.empty],
    }
    defaults = {it.name: {} if it.default is it.empty else {"default": repr(it.default)} for it in named}
    return {name: facts} | {f"{name}({parameter})": it for parameter, it in defaults.items()}


def api():
    # Users meet `Problem` in `InputError.problems`. They get a `Case` or a `Study`, and do not make one.
    found, made_for_them = _members("Problem", Problem), ("Case", "Study", "RunError")
    for name in forebay.__all__:
        it = getattr(forebay, name)
        found |= {name: {}} if name in made_for_them else _signature(name, it)
        if inspect.isclass(it):
            found |= _members(name, it)
            for method in _public(vars(it)):
                if inspect.isfunction(function := getattr(it, method)):
                    found |= _signature(f"{name}.{method}", function)
    return found


def _command(name, parser):
    actions = [it for it in parser._actions if it.dest != "help"]
    nested = [it for it in actions if isinstance(it, argparse._SubParsersAction)]
    actions = [it for it in actions if it not in nested]
    order = [it.metavar or it.dest for it in actions if not it.option_strings]
    required = [(it.option_strings or [it.metavar or it.dest])[0] for it in actions if it.required]
    found = {name: {"order": order, "requires": required}}
    for action in actions:
        facts = {"default": action.default, "takes_value": action.nargs != 0}
        facts |= {"repeats": True} if isinstance(action, argparse._AppendAction) else {}
        facts |= {"accepts": list(action.choices)} if action.choices else {}
        found |= {f"{name} {flag}": facts for flag in action.option_strings}
    for word, below in (pair for it in nested for pair in it.choices.items()):
        found |= _command(f"{name} {word}", below)
    return found


def commands():
    found = {}
    for name, module in COMMANDS.items():
        module.add_arguments(parser := argparse.ArgumentParser())
        found |= _command(name, parser)
    return found


def _keys(path, schema, definitions):
    """Walks a JSON Schema. `*` stands for a name of the user's own, or for an item of a list."""

    def forms(it):
        it = definitions[it["$ref"].rpartition("/")[2]] if "$ref" in it else it
        return [form for choice in it["anyOf"] for form in forms(choice)] if "anyOf" in it else [it]

    found, facts = {}, {"accepts": []}
    for form in forms(schema):
        facts["accepts"] += form.get("enum") or [form.get("const", f"<{form.get('type', 'any')}>")]
        if "properties" in form:
            facts["requires"] = form.get("required", [])
        inner = form.get("additionalProperties") or form.get("items")
        for key, below in (form.get("properties", {}) | ({"*": inner} if inner else {})).items():
            found |= _keys(f"{path}.{key}", below, definitions) if isinstance(below, dict) else {}
    if "default" in schema and not isinstance(schema["default"], dict):
        facts["default"] = schema["default"]
    return {path: facts} | found


def keys():
    found = {}
    for name, model in (("case", Settings), ("config", Config)):
        schema = model.model_json_schema()
        found |= _keys(name, schema, schema["$defs"])
    return found


def tables():
    found = {}
    for name, table in TABLES.items():
        found[name] = {"requires": [it.name for it in table.columns if it.required]}
        for it in table.columns:
            facts = {"unit": it.unit} | ({"accepts": list(it.choices)} if it.choices else {})
            facts |= {} if it.required else {"default": it.copies or it.default}
            found[f"{name}.{it.name}"] = facts
    return found


def _readable(path, kind, within=()):
    """Returns the attributes below `path`. A template never sees the names of their classes."""
    if not dataclasses.is_dataclass(kind) or kind in within:
        return {name: {} for it in typing.get_args(kind) for name in _readable(path, it, within)}
    path += f"[{kind.kind}]" if hasattr(kind, "kind") else ""
    found = _members(path, kind)
    for name, hint in typing.get_type_hints(kind).items():
        found |= _readable(f"{path}.{name}", hint, (*within, kind))
    return found


def templates():
    """Returns the blocks, the names that a style may override, and what a template can read."""
    found = _readable("document", document.Document)
    patterns = {"report.html.j2": r"{% block (\w+)", "report.typ.j2": r"{% block (\w+)"}
    patterns |= {"style.css": r"(--[a-z-]+):", "style.typ": r"(?m)^#let ([a-z][\w-]*)"}
    for file, pattern in patterns.items():
        text = (TEMPLATES / file).read_text(encoding="utf-8")
        found |= {f"{file} {name}": {} for name in re.findall(pattern, text)}
    return found


def workflow(checkout):
    """Returns the Snakefile's rules, as Snakemake lists them, the profiles and the examples."""
    words = [
        "-s",
        checkout / "Snakefile",
        "--configfile",
        checkout / "config" / "config.yaml",
        "--list-rules",
    ]
    words += ["--config", f"cases={checkout / 'resources' / 'examples' / 'three-bus'}"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "snakemake", *words]
        listed = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    found = {f"rule {name}": {} for name in sorted(re.findall(r"(?m)^(\w+)(?: \(|$)", listed))}
    found |= {f"profile {it.parent.name}": {} for it in sorted(checkout.glob("profiles/*/config.yaml"))}
    examples = sorted(checkout.glob("resources/examples/*/case.yaml"))
    return found | {f"example {it.parent.name}": {} for it in examples}


def _summary_keys(path, value):
    below = value.items() if isinstance(value, dict) else ()
    return {path: {}} | {name: {} for key, it in below for name in _summary_keys(f"{path}/{key}", it)}


def outputs(folder):
    """Returns a run's files, variables, columns and summary keys. A stage problem's matrices are private."""
    found = _summary_keys("summary.json", json.loads((folder / "summary.json").read_bytes()))
    for path in sorted(folder.glob("**/[!.]*.*")):
        name = path.relative_to(folder).as_posix()
        if name.startswith((".", "data/")) and name != "data/contents.csv":
            continue
        found[name] = {}
        if path.suffix == ".csv":
            header = path.read_text(encoding="utf-8-sig").partition("\n")[0]
            found[name] = {"order": header.split(",")}
        if path.suffix == ".nc" and path.stem != "stages":
            with xr.open_datatree(path, engine="netcdf4", decode_timedelta=False) as tree:
                for node in tree.subtree:
                    for variable, it in node.to_dataset(inherit=False).variables.items():
                        facts = {"dims": it.dims} | (
                            {"units": it.attrs["units"]} if "units" in it.attrs else {}
                        )
                        found[f"{name}{node.path.rstrip('/')}/{variable}"] = facts
    return found


DECLARED = {"api": api, "commands": commands, "keys": keys, "tables": tables, "templates": templates}

if __name__ == "__main__":
    run = {"workflow": workflow(Path(sys.argv[1])), "outputs": outputs(Path(sys.argv[2]))}
    print(json.dumps({name: listed() for name, listed in DECLARED.items()} | run))
