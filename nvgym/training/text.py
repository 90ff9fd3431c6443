"""A training run in words."""

from pathlib import Path
from typing import TYPE_CHECKING

from nvgym.evaluation.comparison import Comparison
from nvgym.formats.text import interval, number, paragraph, printable
from nvgym.planning.report.backtest import backtest_text

if TYPE_CHECKING:
    from nvgym.training.result import Training

POLICIES = {
    "levels": "the level policy, which scores each level from designed features, so not plain RL",
    "mlp": "Stable-Baselines3's MlpPolicy on the env's own observation",
    "mlp-untuned": "Stable-Baselines3's MlpPolicy, with that library's defaults",
    "adaptive": "the network of adaptive",
}


def training_text(result: "Training", folder: Path | None = None) -> str:
    folder = folder or Path("FOLDER")
    is_simulated = isinstance(result.test, Comparison)
    if is_simulated:
        test = str(result.test)
        command = "compare newsvendor"
    else:
        test = backtest_text(result.test, top=0)
        command = "backtest FILE newsvendor"
    ending = (
        "The best checkpoint by validation is saved. To use it, add your env flags to:\n"
        f"  nvgym {command} {printable(str(folder))}"
    )
    if is_simulated and result.spread is not None:
        pattern = printable(str(folder / "seed-*"))
        ending += f'\nThat is the best seed. To report the method, compare all: "{pattern}"'
    return "\n\n".join([paragraph(_summary(result, is_simulated)), test, ending])


def _summary(result: "Training", is_simulated: bool) -> str:
    settings = result.settings
    trained = f"Trained {settings['algo']} for {settings['steps']:,} steps"
    policy = f"The policy is {POLICIES[settings.get('policy', 'levels')]}."
    if result.spread is None:
        return f"{trained} in {result.seconds:.0f} s. {policy}"
    covered = "the seeds"
    if is_simulated:
        covered += " and the demands"
    return (
        f"{trained} on each of {len(result.seeds)} seeds. Test regret is "
        f"{interval(result.regret, result.ci95)}, a 95% interval that covers {covered}. The "
        f"standard deviation across seeds is {number(result.spread)}. It took "
        f"{result.seconds:.0f} s. {policy}"
    )
