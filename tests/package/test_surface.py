"""Everything public is a promise. `surface.txt` lists it, and this test notices any change.

After a deliberate change: python tests/package/test_surface.py
"""

import argparse
import contextlib
import dataclasses
import difflib
import inspect
import io
import json
import re
import tempfile
import typing
from pathlib import Path

import gymnasium as gym

import nvgym
from nvgym.cli import COMMANDS, build_parser, main
from nvgym.inventory.state import Seen
from nvgym.planning.backtest.result import Outcome
from nvgym.simulation.policy import Own

SNAPSHOT = Path(__file__).with_name("surface.txt")
SALES = "day,bread,milk\n2024-01-01,3,1\n2024-01-02,0,2\n2024-01-03,5,2\n"
QUICK_RUNS = {
    "compare": "newsvendor --horizon 2 --distributions 2",
    "train": "--out trained --steps 1 --horizon 5 --max-demand 2",
    "backtest": "sales.csv newsvendor",
    "order": "sales.csv newsvendor",
    "reproduce": "--quick --figure 1 --out paper",
    "worst-case": "newsvendor --horizon 5 --max-demand 2",
    "solve": "--demand 0.3,0.3,0.4",
}


def signature(function):
    """Without annotations, whose text varies with the versions of Python and NumPy."""
    found = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    return str(inspect.Signature(parameters))


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("nvgym")


def members(kind):
    """The public fields, attributes and methods that nvgym gives a class."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    found = {each.name: "" for each in fields}
    for base in filter(is_ours, kind.__mro__):
        for name in vars(base):
            value = getattr(kind, name, None)
            found[name] = signature(value) if inspect.isfunction(value) else ""
        if "__init__" in vars(base) and not fields:
            source = inspect.getsource(base)
            for targets in re.findall(r"(?m)^ +((?:self\.\w+(?:, )?)+)(?:: [^=\n]+)? = ", source):
                found |= dict.fromkeys(re.findall(r"self\.(\w+)", targets), "")
    return sorted(f"{kind.__name__}.{name}{rest}" for name, rest in found.items() if name[0] != "_")


def records_in(hint):
    """Our classes in a type hint, and those in their fields."""
    inner = typing.get_args(hint)
    if is_ours(hint):
        yield hint
        inner = [kind for name, kind in inspect.get_annotations(hint).items() if name[0] != "_"]
    for each in inner:
        yield from records_in(each)


def python_names():
    classes = {Seen, Own, Outcome}  # Users get these without a name or a type hint.
    for name in nvgym.__all__:
        value = getattr(nvgym, name)
        value = getattr(value, "py_func", value)
        yield f"nvgym.{name}{signature(value) if callable(value) else ''}"
        if inspect.isclass(value):
            classes.add(value)
        elif callable(value):
            classes.update(records_in(inspect.signature(value).return_annotation))
    for kind in sorted(classes, key=lambda kind: kind.__name__):
        yield from members(kind)


def environments():
    for env_id, spec in gym.registry.items():
        if "nvgym" in str(spec.entry_point):
            yield f"id {env_id} {spec.kwargs}"
    for make in (gym.make, gym.make_vec):
        kind = type(make("NonperishableNewsvendor-v0").unwrapped)
        yield f"{kind.__name__}{signature(kind)}"
        yield from members(kind)


def flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        for action in sorted(parser._actions, key=lambda action: action.dest):
            words = " ".join(action.option_strings) or action.dest.upper()
            takes_value = " VALUE" * bool(action.option_strings and action.nargs != 0)
            required = " (required)" * bool(action.option_strings and action.required)
            yield f"nvgym {name} {words}{takes_value}{required}"


def keys(value, path):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from keys(each, f"{path}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from keys(each, f"{path}[]")


def json_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("sales.csv").write_text(SALES, encoding="utf-8")
        for command in (each for each in COMMANDS if each != "warm-up"):  # It has no result.
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert main([command, *QUICK_RUNS[command].split(), "--json"]) == 0
            yield from sorted(set(keys(json.loads(printed.getvalue()), f"{command} --json: ")))


def surface():
    return [*python_names(), *environments(), *flags(), *json_keys()]


def test_the_surface_is_as_promised():
    promised = SNAPSHOT.read_text(encoding="utf-8").splitlines()
    changes = "\n".join(difflib.unified_diff(promised, surface(), n=0, lineterm=""))
    assert not changes, (
        f"{changes}\nIf this is meant, run: python tests/package/{Path(__file__).name}"
    )


def test_help_describes_every_argument():
    env = type(gym.make("NonperishableNewsvendor-v0").unwrapped)
    missing = {}
    for value in [env, *(getattr(nvgym, name) for name in nvgym.__all__ if name[0] != "_")]:
        value = getattr(value, "py_func", value)
        words = set(re.findall(r"\w+", value.__doc__))
        names = {name for name in inspect.signature(value).parameters if name[0] != "_"}
        missing |= {value.__name__: names - words} if names - words else {}
    assert not missing


def test_nothing_else_is_public():
    assert dir(nvgym) == sorted(nvgym.__all__)


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(surface()) + "\n", encoding="utf-8")
