"""pyproject.toml lists packages and data files by name. These tests keep its lists complete."""

import ast
import re
import tomllib
from pathlib import Path

import pytest

import nvgym

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
BUILD = PROJECT["tool"]["setuptools"]


def folder_of(package):
    top, *rest = package.split(".")
    return ROOT.joinpath(BUILD["package-dir"][top], *rest)


def test_every_source_and_data_file_goes_into_the_wheel():
    patterns = ["*.py", *BUILD["package-data"]["*"]]
    folders = [folder_of(package) for package in BUILD["packages"]]
    assert [each for each in folders if not (each / "__init__.py").is_file()] == []
    shipped = {path for each in folders for pattern in patterns for path in each.glob(pattern)}
    present = {
        path
        for top in BUILD["package-dir"]
        for path in folder_of(top).rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert sorted(str(path.relative_to(ROOT)) for path in present - shipped) == []


@pytest.mark.parametrize("package", BUILD["package-dir"])
def test_the_types_are_shipped(package):
    assert (folder_of(package) / "py.typed").is_file()


def test_the_lowest_constraints_are_the_lower_bounds():
    extras = PROJECT["project"]["optional-dependencies"]
    required = PROJECT["project"]["dependencies"] + extras["train"]
    required += extras["jax"] + extras["cluster"]
    lowest = (ROOT / "constraints-lowest.txt").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\S+==\S+", lowest, re.MULTILINE)) == sorted(
        re.sub(r"(\[.*\])?>=", "==", each).split(",")[0] for each in required
    )


def test_the_citation_names_this_release():
    assert f"\nversion: {nvgym.__version__}\n" in (ROOT / "CITATION.cff").read_text(
        encoding="utf-8"
    )


def test_the_published_baselines_import_only_public_names():
    ours = {"adaptive", "forecast", "learned", "oracle"}  # See docs/architecture.md.
    private = []
    for path in (ROOT / "baselines").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))) if path.stem not in ours else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None)
                names = [".".join(filter(None, (module, each.name))) for each in node.names]
                inside = [name[6:] for name in names if name.startswith("nvgym.")]
                private += [(path.name, name) for name in inside if name not in nvgym.__all__]
    assert private == []
