"""Runs the examples of the README, the manual and the docstrings.

A page's examples run in order in an empty folder: each `python` block, in one namespace, and each
`nvgym` or `python scripts/...` line of its `bash` blocks. The line before a block may hold
`<!-- small: FLAGS -->` to add flags to its commands, `<!-- small: OLD=>NEW ... -->` to replace text
in its Python, `<!-- untested: REASON -->` to leave it out, or `<!-- file: NAME -->` to save it
under that name. A block after `<!-- needs: MODULE -->` runs only where that module is installed,
as it is for `make test-libraries`.
"""

import doctest
import importlib
import importlib.util
import multiprocessing
import os
import re
import runpy
import shlex
import sys
import traceback
import types
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^(?: *<!-- (?P<mark>small|untested|file|needs): (?P<detail>[^\n]*?) *-->\n+)?"
    r"(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
SET_UP = ("make", "pip", "git", "cd", "source", ".")  # `.ci/run` does these for real.
# These take ten seconds, so they are imported once for all pages.
SLOW_IMPORTS = ["numba", "pandas", "pytest", "scipy.stats", "stable_baselines3", "torch._dynamo"]


class Block(NamedTuple):
    line: int
    language: str
    code: str
    mark: str | None
    detail: str | None


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in BLOCK.finditer(text):
        code = re.sub(rf"(?m)^{found['indent']}", "", found["code"])
        line = text.count("\n", 0, found.start("code")) + 1
        yield Block(line, found["language"], code, found["mark"], found["detail"])


def shrunk(block):
    code = block.code
    for old, new in (pair.split("=>") for pair in (block.detail or "").split()):
        assert old in code, f"the block has no {old} to make smaller"
        code = code.replace(old, new)
    return code


def commands(block):
    """The line number and the words of each command."""
    pending = ""
    for line, text in enumerate(block.code.splitlines(), block.line):
        pending += text.removesuffix("\\")
        if not text.endswith("\\"):
            words, pending = shlex.split(pending, comments=True), ""
            if words:
                yield line, [words[0].removeprefix(".venv/bin/"), *words[1:]]


def run_command(words, flags):
    from nvgym.cli import main

    if words[:3] == ["python", "-m", "nvgym"]:
        words = words[2:]
    if words[0] in SET_UP or words[:3] in (["python", "-m", "pip"], ["python3", "-m", "venv"]):
        return 0
    assert not {"|", ">", "&&", "&", ";"} & set(words), "write one plain command a line"
    if words[0] == "nvgym":
        return main([*words[1:], *flags])
    assert words[0] == "python" and words[1].startswith("scripts/"), "mark this block untested"
    sys.argv = [str(ROOT / words[1]), *words[2:], *flags]
    runpy.run_path(sys.argv[0], run_name="__main__")
    return 0


def run_page(page):
    """Run in a process of its own, as `__main__`, like a reader's script."""
    namespace = sys.modules["__main__"] = types.ModuleType("__main__")
    for block in blocks(page):
        line = block.line
        try:
            if block.mark == "file":
                Path(block.detail).write_text(block.code, encoding="utf-8")
                importlib.invalidate_caches()
            elif block.mark == "needs":
                if importlib.util.find_spec(block.detail):
                    exec(compile("\n" * (line - 1) + block.code, page, "exec"), vars(namespace))
            elif block.mark != "untested" and block.language == "python":
                exec(compile("\n" * (line - 1) + shrunk(block), page, "exec"), vars(namespace))
            elif block.mark != "untested" and block.language in ("bash", "sh", "shell"):
                for line, words in commands(block):  # noqa: B007 (named in the failure)
                    try:
                        status = run_command(words, shlex.split(block.detail or ""))
                    except SystemExit as stop:
                        status = stop.code
                    assert not status, f"`{shlex.join(words)}` exited with {status}"
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = next((each.lineno for each in frames if each.filename == str(page)), line)
            traceback.print_exc()
            sys.exit(f"{page.name}, line {line}: {error}")


def move_into(folder):
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    os.environ["PYTHONPATH"] = str(folder)
    for stream, name in ((sys.stdout, "stdout.txt"), (sys.stderr, "stderr.txt")):
        stream.reconfigure(encoding="utf-8")
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT), stream.fileno())


def outcome(page, folder):
    """The exit status and the standard error of a process that has imported nothing of ours."""
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload(SLOW_IMPORTS)
    program = __file__, {"PAGE": page, "FOLDER": folder}, "page"
    process = context.Process(target=runpy.run_path, args=program)
    process.start()
    process.join(1800)
    process.kill()
    process.join()
    return process.exitcode, (folder / "stderr.txt").read_text("utf-8", "replace")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path):
    status, errors = outcome(page, tmp_path)
    if status:
        pytest.fail(errors[-6000:], pytrace=False)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("```python\nx = 0\n```\n\n```python\ny = 1\ny / x\n```\n", "line 7: division by zero"),
        ("<!-- small: --bad -->\n```bash\nmake test\nnvgym compare\n```\n", "line 4: `nvgym"),
        ("<!-- untested: why -->\n```bash\ncurl\n```\n```bash\nwget\n```\n", "line 6: mark this"),
    ],
    ids=["python", "command", "unknown command"],
)
def test_a_broken_example_is_reported_with_its_line(text, words, tmp_path):
    (tmp_path / "page.md").write_text(text, encoding="utf-8")
    status, errors = outcome(tmp_path / "page.md", tmp_path)
    assert status
    assert f"page.md, {words}" in errors


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", BLOCK.sub("", page.read_text("utf-8")))
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_examples_in_docstrings():
    sources = [path for path in (ROOT / "nvgym").rglob("*.py") if ">>> " in path.read_text("utf-8")]
    assert sources
    for path in sources:
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        assert doctest.testmod(importlib.import_module(name)).failed == 0, name


if __name__ == "page":
    move_into(globals()["FOLDER"])
    run_page(globals()["PAGE"])
