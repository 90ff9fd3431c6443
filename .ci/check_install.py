"""Install the last commit as users do, from a wheel and from a git URL, and follow the README.

Each install goes into a fresh environment outside the checkout.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INSTALLED_AS = {"nvgym": "nvgym", "baselines": "nvgym_baselines"}
PROBE = """
import importlib.util, pathlib, sys
import gymnasium, nvgym
assert pathlib.Path(nvgym.__file__).is_relative_to(sys.prefix), nvgym.__file__
assert importlib.util.find_spec("torch") is None, "a plain install must not bring PyTorch"
assert importlib.util.find_spec("jax") is None, "a plain install must not bring JAX"
env = gymnasium.make("NonperishableNewsvendor-v0")
env.step(nvgym.make_agent("ppo", env).predict(env.reset(seed=0)[0])[0])
"""


def run(*command: str | Path, cwd: Path, status: int = 0) -> subprocess.CompletedProcess[str]:
    left_out = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in left_out}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode != status:
        words = " ".join(map(str, command))
        sys.exit(f"{done.stdout}\n{done.stderr}\nexited with {done.returncode}: {words}")
    return done


def build_wheel(clone: Path, folder: Path) -> Path:
    """Build it from the source archive, and check that it holds every file of the packages."""
    run(sys.executable, "-m", "build", "--outdir", folder, cwd=clone)
    (wheel,) = folder.glob("*.whl")
    tracked = run("git", "ls-files", "-z", *INSTALLED_AS, cwd=clone).stdout[:-1].split("\0")
    wanted = {f"{INSTALLED_AS[top]}/{rest}" for top, rest in (f.split("/", 1) for f in tracked)}
    with zipfile.ZipFile(wheel) as archive:
        missing = wanted - set(archive.namelist())
    if missing:
        sys.exit(f"the wheel lacks {', '.join(sorted(missing))}: list them in pyproject.toml")
    return wheel


class Install:
    """A fresh environment, and a folder to work in."""

    def __init__(self, folder: Path, requirement: str) -> None:
        folder.mkdir()
        run(sys.executable, "-m", "venv", "env", cwd=folder)
        self.folder = folder
        self.add(requirement)
        self.run("python", "-c", PROBE)

    def run(self, program: str, *words: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        programs = self.folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        return run(programs / program, *words, cwd=self.folder, status=status)

    def add(self, requirement: str) -> None:
        limits = str(ROOT / "constraints.txt")
        self.run("python", "-m", "pip", "install", "--no-compile", "-c", limits, requirement)

    def expect(self, *names: str) -> None:
        if missing := [name for name in names if not (self.folder / name).is_file()]:
            sys.exit(f"the README's examples did not write {', '.join(missing)}")


def examples(readme: str, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```$", readme, re.MULTILINE | re.DOTALL)


def commands(readme: str) -> list[list[str]]:
    lines = "".join(examples(readme, "bash")).splitlines()
    return [shlex.split(line, comments=True) for line in lines if line.startswith("nvgym ")]


def check_with_training(install: Install, readme: str) -> None:
    """Every example, as it is written."""
    for program in examples(readme, "python"):
        print(install.run("python", "-c", program).stdout)
    for words in commands(readme):
        install.run(*words)
    install.expect("runs/first/report.html", "runs/changing/report.html", "order/order.html")


def check_without_training(install: Install, readme: str) -> None:
    """Training must say what to install, and every other command must work."""
    refusal = install.run("python", "-c", "import nvgym; nvgym.make_jax()", status=1).stderr
    if "[jax]" not in refusal:
        sys.exit("without JAX, make_jax must name the extra to install")
    install.run("nvgym", "warm-up", "order")
    for words in commands(readme):
        if words[1] == "train":
            if "[train]" not in install.run(*words, status=2).stderr:
                sys.exit("without PyTorch, train must name the extra to install")
        elif "runs/mlp" not in words:
            waited = "compiling" in install.run(*words).stderr
            if waited and words[1] == "order":
                sys.exit("warm-up left order something to compile")
    install.expect("runs/changing/report.html", "order/order.html", "order/order.csv")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        clone = folder / "clone"
        run("git", "-c", "advice.detachedHead=false", "clone", "--quiet", ROOT, clone, cwd=folder)
        readme = (clone / "README.md").read_text(encoding="utf-8")

        check_without_training(Install(folder / "git", f"git+{clone.as_uri()}"), readme)
        print("From a git URL, without PyTorch: the README's commands work.")

        wheel = build_wheel(clone, folder / "dist")
        install = Install(folder / "wheel", str(wheel))
        install.add(f"{wheel}[train,jax]")
        check_with_training(install, readme)
        print("From a wheel, with the train and jax extras: every example of the README works.")


if __name__ == "__main__":
    main()
