"""Every class that a pickle may hold, under the name that the pickle knows it by.

The names are part of the stored format, so they never change. When a class moves or is renamed,
change only its place. Classes are imported when a pickle needs them, to keep `import nvgym` quick.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

# What users hold. Each is a `Pickled`.
OBJECTS = {
    "Problem": "nvgym.inventory.problem:Problem",
    "SerialChain": "nvgym.models.serial:SerialChain",
    "TwoSuppliers": "nvgym.models.two_suppliers:TwoSuppliers",
    "History": "nvgym.demand.history:History",
    # Envs.
    "NewsvendorEnv": "nvgym.envs.single:NewsvendorEnv",
    "NewsvendorVectorEnv": "nvgym.envs.vector:NewsvendorVectorEnv",
    "Episodes": "nvgym.envs.episodes:Episodes",
    "NetworkEnv": "nvgym.envs.network.single:NetworkEnv",
    "NetworkVectorEnv": "nvgym.envs.network.vector:NetworkVectorEnv",
    "NetworkEpisodes": "nvgym.envs.network.episodes:NetworkEpisodes",
    # Agents. Any other of ours is stored under the name of its entry point.
    "Oracle": "nvgym.agents.oracle:Oracle",
    "NetworkOracle": "nvgym.agents.oracle:NetworkOracle",
    "NetworkNewsvendor": "nvgym_baselines.networks.newsvendor:NetworkNewsvendor",
    "NetworkBayes": "nvgym_baselines.networks.bayes:NetworkBayes",
    "CappedDualIndex": "nvgym_baselines.networks.capped_dual_index:CappedDualIndex",
    "Forecaster": "nvgym.policies.forecasting.agent:Forecaster",
    "LearnedAgent": "nvgym.policies.levels.agent:LearnedAgent",
    "MlpAgent": "nvgym.policies.mlp:MlpAgent",
    "Network": "nvgym.policies.network:Network",
    # The results of `compare`, `solve` and `train`.
    "Comparison": "nvgym.evaluation.comparison:Comparison",
    "AgentResult": "nvgym.evaluation.comparison:AgentResult",
    "Solution": "nvgym.evaluation.solve:Solution",
    "Training": "nvgym.training.result:Training",
    # The results of `reproduce` and `worst_case`.
    "Reproduction": "nvgym.paper.reproduce:Reproduction",
    "FigureData": "nvgym.paper.reproduce:FigureData",
    "Claim": "nvgym.paper.evidence:Claim",
    "Evidence": "nvgym.paper.evidence:Evidence",
    "WorstCase": "nvgym.paper.worst_case:WorstCase",
    "Growth": "nvgym.paper.worst_case:Growth",
    "Case": "nvgym.paper.worst_case:Case",
    # The results of `backtest` and `order`.
    "Backtest": "nvgym.planning.backtest.result:Backtest",
    "Outcome": "nvgym.planning.backtest.result:Outcome",
    "Order": "nvgym.planning.order.result:Order",
}

# The parts of those objects. Each is stored inside its owner, as a dict of its fields.
RECORDS = {
    "Renderer": "nvgym.envs.render:Renderer",
    "NetworkRenderer": "nvgym.envs.network.render:NetworkRenderer",
    # What a user's subclass of one of our agents may keep.
    "Seen": "nvgym.inventory.state:Seen",
    "Own": "nvgym.simulation.policy:Own",
    "Policy": "nvgym.simulation.policy:Policy",
    # Of a `Backtest` or an `Order`.
    "Task": "nvgym.planning.backtest.task:Task",
    "Rules": "nvgym.planning.backtest.task:Rules",
    "Play": "nvgym.planning.backtest.result:Play",
    "Scores": "nvgym.planning.backtest.replay:Scores",
    "Decision": "nvgym.planning.backtest.replay:Decision",
    "Terms": "nvgym.planning.reading.item_files.terms:Terms",
    "Stock": "nvgym.planning.reading.item_files.stock:Stock",
    "Costs": "nvgym.planning.reading.item_files.costs:Costs",
    "Plan": "nvgym.planning.reading.item_files.plan:Plan",
    "Projection": "nvgym.planning.order.projection:Projection",
    "PurchaseOrder": "nvgym.planning.order.suppliers:PurchaseOrder",
}

_OBJECT_NAMES = {place: name for name, place in OBJECTS.items()}
_RECORD_NAMES = {place: name for name, place in RECORDS.items()}


def object_class(name: str) -> Any:
    """The class of the object or the shipped agent that is stored under this name."""
    if name in OBJECTS:
        return resolve_name(OBJECTS[name])
    return _agent_entry_points()[name].load()


def object_name(kind: type) -> str | None:
    """The name that this class is stored under, or None for a user's subclass."""
    place = _place_of(kind)
    if place in _OBJECT_NAMES:
        return _OBJECT_NAMES[place]
    if place.startswith("nvgym_baselines."):
        for name, entry in _agent_entry_points().items():
            if entry.value == place:
                return name
    return None


def record_class(name: str) -> Any:
    """The class of the record that is stored under this name."""
    return resolve_name(RECORDS[name])


def record_name(kind: type) -> str | None:
    """The name that this class is stored under, or None if it is not one of our records."""
    return _RECORD_NAMES.get(_place_of(kind))


def _place_of(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def _agent_entry_points() -> dict[str, "EntryPoint"]:
    from nvgym.agents.registry import registered

    return registered()
