"""Install the last commit as users do, from a wheel and from a git URL, and run it.

Each install goes into a fresh environment outside the checkout, where PyTorch is absent.
"""

import json
import os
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
env = gymnasium.make("NonperishableNewsvendor-v0")
env.step(nvgym.make_agent("ppo", env).predict(env.reset(seed=0)[0])[0])
"""


def run(*command: str | Path, cwd: Path) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}\nfailed: {' '.join(map(str, command))}")
    return done.stdout


def build_wheel(clone: Path, folder: Path) -> Path:
    """Build it from the source archive, and check that it holds every file of the packages."""
    run(sys.executable, "-m", "build", "--outdir", folder, cwd=clone)
    (wheel,) = folder.glob("*.whl")
    tracked = run("git", "ls-files", "-z", *INSTALLED_AS, cwd=clone).rstrip("\0").split("\0")
    wanted = {f"{INSTALLED_AS[top]}/{rest}" for top, rest in (f.split("/", 1) for f in tracked)}
    with zipfile.ZipFile(wheel) as archive:
        missing = wanted - set(archive.namelist())
    if missing:
        sys.exit(f"the wheel lacks {', '.join(sorted(missing))}: list them in pyproject.toml")
    return wheel


def check(requirement: str, folder: Path) -> None:
    folder.mkdir()
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "--no-compile", requirement, cwd=folder)
    run(programs / "python", "-c", PROBE, cwd=folder)

    flags = ["--horizon", "100", "--distributions", "200", "--json", "--out", "result"]
    agents = json.loads(run(programs / "nvgym", "compare", *flags, cwd=folder))["agents"]
    regrets = {name: round(each["regret"], 1) for name, each in agents.items()}
    if not regrets.get("ppo", float("inf")) < regrets["newsvendor"]:
        sys.exit(f"compare must run ppo, and ppo must beat newsvendor, got {regrets}")
    if not list((folder / "result").glob("*.html")):
        sys.exit("compare --out wrote no page")

    flags = ["--sample", "--lead-time", "2", "--json", "--out", "order"]
    bought = json.loads(run(programs / "nvgym", "order", *flags, cwd=folder))
    if bought["agent"] != "adaptive" or not any(bought["orders"].values()):
        sys.exit(f"order must run adaptive, and order something, got {bought}")
    if {path.name for path in (folder / "order").iterdir()} != {"order.csv", "order.html"}:
        sys.exit("order --out must write order.csv and order.html")
    print(f"{folder.name}: installed without PyTorch, regrets {regrets}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        clone = folder / "clone"
        run("git", "-c", "advice.detachedHead=false", "clone", "--quiet", ROOT, clone, cwd=folder)
        check(str(build_wheel(clone, folder / "dist")), folder / "wheel")
        check(f"git+{clone.as_uri()}", folder / "git")


if __name__ == "__main__":
    main()
