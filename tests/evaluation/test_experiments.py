"""A researcher's own wrappers, envs and models, and intervals over training seeds."""

import gymnasium as gym
import numpy as np
import pytest

import nvgym
from nvgym.evaluation.statistics import uncertainty

ID = "NonperishableNewsvendor-v0"
SMALL = {"horizon": 15, "distributions": 6, "paths": 1, "max_demand": 6}
CERTAIN = {"demand": [0, 0, 0, 1.0], "lost_sales": True, "horizon": 50}  # A period costs 15 or 0.


class FailingSupplier(gym.ActionWrapper):
    def action(self, action):
        return 0 if self.np_random.random() < 0.3 else action


class Skips:
    def __init__(self, seed):
        self.coins = np.random.default_rng(seed)

    def predict(self, observation):
        assert observation.ndim == 1
        return 0 if self.coins.random() < 0.3 else 3, None


def test_a_wrapper_and_an_agent_draw_apart():
    found = nvgym.compare([Skips, "fixed:3"], wrap=FailingSupplier, paths=40, **CERTAIN).agents
    assert found["fixed:3"].regret == pytest.approx(50 * 15 * 0.3, rel=0.1)
    assert found["Skips"].regret == pytest.approx(50 * 15 * (1 - 0.7**2), rel=0.1)
    rows = nvgym.trace(Skips, wrap=FailingSupplier, **CERTAIN | {"horizon": 1000})
    assert (rows["level"] == 0).mean() == pytest.approx(1 - 0.7**2, abs=0.05)
    assert (rows["reward"] == -rows["regret"]).all()


class Capped(nvgym.NewsvendorEnv):
    def __init__(self, cap=2):
        super().__init__(**CERTAIN)
        self.cap = cap

    def step(self, action):
        return super().step(min(action, self.cap))


def test_a_subclass_or_an_own_id_is_played_as_it_is(monkeypatch):
    def regret(env_id, **arguments):
        result = nvgym.compare("fixed:3", env_id=env_id, paths=2, **arguments)
        return result.agents["fixed:3"].regret

    monkeypatch.setitem(
        gym.registry, "Capped-v0", gym.envs.registration.EnvSpec("Capped-v0", Capped)
    )
    assert regret(Capped) == regret("Capped-v0") == 50 * 5
    assert regret(Capped, cap=1, horizon=7) == 7 * 10
    assert nvgym.trace("fixed:3", env_id=Capped)["level"].max() == 2
    with pytest.raises(ValueError, match=r"built on nvgym\.NewsvendorEnv"):
        regret("CartPole-v1")


def test_an_id_that_is_only_a_preset_keeps_the_fast_path(monkeypatch):
    preset = {"beta": 0.9, "horizon": 9}
    spec = gym.envs.registration.EnvSpec("Mine-v0", gym.spec(ID).entry_point, kwargs=preset)
    monkeypatch.setitem(gym.registry, "Mine-v0", spec)
    mine, ours = (nvgym.compare("sa", paths=1, **each) for each in ({"env_id": "Mine-v0"}, preset))
    assert (mine.settings, mine.agents) == (ours.settings, ours.agents)


def test_a_group_is_one_row_of_its_seeds(tmp_path):
    levels = ["fixed:2", "fixed:3", "fixed:5"]
    apart = nvgym.compare(levels, **SMALL).agents
    result = nvgym.compare({"one": "fixed:3", "all": levels}, out=tmp_path, **SMALL)
    group, regrets = result.agents["all"], [each.regret for each in apart.values()]
    assert group.seeds == regrets and group.regret == pytest.approx(np.mean(regrets))
    over_seeds = 4.3027 * np.std(regrets, ddof=1) / np.sqrt(3)  # Student's t, for 3.
    assert min(group.ci95, group.difference_ci95) > over_seeds
    assert nvgym.load_result(tmp_path).agents == result.agents
    assert "training seeds" in str(result) and len(result.to_frame()) == 2


@pytest.mark.parametrize("seeds", [2, 3, 10])
@pytest.mark.parametrize("spread", [0.0, 0.2, 3.0])
def test_a_groups_interval_covers_the_truth(seeds, spread):
    """Regret is a seed's effect, a skewed one of the demand, and their interaction: 1 in all."""
    draw, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        regrets = draw.normal(0, spread, (seeds, 1)) + draw.exponential(1, 100)
        regrets += draw.normal(0, 0.5, regrets.shape)
        _, width = uncertainty(regrets.mean(0), regrets.mean(1).tolist())
        covered += abs(regrets.mean() - 1) <= width
    assert 935 <= covered <= (970 if spread > 1 else 1000)


def by_hand(model, env):
    """Minus the return of one episode of certain demand."""
    observation, total, ended = env.reset(seed=0)[0], 0.0, False
    while not ended:
        action, _ = model.predict(observation, deterministic=True)
        observation, reward, _, ended, _ = env.step(action)
        total -= reward
    return total


def test_models_of_every_kind_share_a_table(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    task = {"demand": np.eye(7)[[3, 0, 6, 1, 5]], "lost_sales": True, "horizon": 15}

    def stacked(env):
        return gym.wrappers.FrameStackObservation(env, 3, padding_type="zero")

    envs = {kind: gym.make(ID, action=kind, **task) for kind in ("target", "order", "continuous")}
    envs["stacked"] = stacked(gym.make(ID, **task))
    models = {name: sb3.A2C("MlpPolicy", env, seed=1) for name, env in envs.items()}
    models["order"].save(tmp_path / "order.zip")
    agents = models | {
        "order": nvgym.as_agent(tmp_path / "order.zip", action="order"),
        "stacked": nvgym.as_agent(models["stacked"], wrap=stacked),
    }
    result = nvgym.compare(agents, paths=2, out=tmp_path / "run", **task)
    for name, model in models.items():
        assert result.agents[name].regret == pytest.approx(by_hand(model, envs[name])), name
        assert nvgym.trace(agents[name], **task)["regret"].sum() == result.agents[name].regret
    assert result.notes[0].startswith("target is assumed to have been trained with action='target'")

    def vector_stack(env):
        return sb3.common.vec_env.VecFrameStack(env, 3)

    model = sb3.A2C("MlpPolicy", vector_stack(nvgym.make_sb3_vec_env(1, **task)), seed=1)
    found = nvgym.compare({"": nvgym.as_agent(model, wrap=vector_stack)}, paths=2, **task)
    flat = gym.wrappers.FlattenObservation(envs["stacked"])
    assert found.agents[""].regret == pytest.approx(by_hand(model, flat))


def test_a_models_wrapper_gets_no_info():
    class Peeks(gym.Wrapper):
        def step(self, action):
            observation, *rest, info = self.env.step(action)
            return observation + info["demand"], *rest, info

    with pytest.raises(ValueError, match="may read only the observations"):
        nvgym.compare(nvgym.as_agent("newsvendor", wrap=Peeks), **SMALL)
