"""A plain agent plays many paths at once only if it keeps them apart."""

import gymnasium as gym
import numpy as np
import pytest

import nvgym

SIZE = {"horizon": 40, "distributions": 6, "paths": 2, "max_demand": 6}


def regret(agent, **arguments):
    return nvgym.compare({"it": agent}, **SIZE | arguments).agents["it"].regret


def one_at_a_time(agent):
    """The same agent, which refuses a batch."""

    def predict(self, observation, state=None):
        assert observation.ndim == 1
        return agent.predict(self, observation, state)

    return type("Alone", (agent,), {"predict": predict})


class OnePath:
    def __init__(self, problem, seed=None):
        self.problem, self.history, self.rng = problem, [], np.random.default_rng(seed)

    def predict(self, observation, state=None):
        seen = nvgym.read_observation(observation, self.problem)
        self.history.append(seen["sales"])
        return self.decide(self.history, seen), state


class Quantile(OnePath):
    def decide(self, history, seen):
        return np.quantile(history, seen["beta"], method="lower")


class AfterAWarmUp(OnePath):
    def decide(self, history, seen):
        return np.maximum(seen["sales"], int(np.median(history)) if len(history) > 30 else 0)


class Noisy(OnePath):
    def decide(self, history, seen):
        return np.minimum(self.rng.poisson(np.mean(history) + 0 * seen["sales"]), 6)


class InItsState(Quantile):
    def predict(self, observation, state=None):
        seen = nvgym.read_observation(observation, self.problem)
        state = [*(state or []), seen["sales"]]
        return self.decide(state, seen), state


class Forgetful(OnePath):
    def predict(self, observation, state=None):
        seen = nvgym.read_observation(observation, self.problem)
        return np.maximum(seen["short"], np.max(seen["sales"])), None


@pytest.mark.parametrize("agent", [Quantile, AfterAWarmUp, Noisy, InItsState, Forgetful])
def test_an_answer_that_happens_to_broadcast_does_not_join_the_paths(agent):
    assert regret(agent) == regret(one_at_a_time(agent))


def test_the_right_value_is_that_of_a_plain_loop():
    demands = np.random.default_rng(0).integers(0, [[3], [7], [5]], (3, 15))
    cost = 0
    for path in demands:
        stock = 0
        for period, demand in enumerate(path):
            level = max(stock, sorted([0, *path[:period]])[period // 2])
            cost, stock = cost + 5 * abs(level - demand), level - demand
    history = nvgym.History("abc", [f"p{each}" for each in range(15)], demands)
    costs = {"holding_cost": 5, "shortage_cost": 5, "max_demand": 6, "lost_sales": False}
    assert nvgym.backtest(history, [Quantile], **costs).agents["Quantile"].cost == cost


def test_one_that_takes_only_batches_gets_batches_of_one():
    class Pooling(OnePath):
        def decide(self, history, seen):
            return np.full(len(seen["sales"]), np.quantile(history, 0.5, method="lower"))

    assert regret(Pooling) == regret(Quantile)


WIDTHS = set()


class Batch(OnePath):
    def predict(self, observation, state=None):
        WIDTHS.add(len(np.atleast_2d(observation)))
        return super().predict(observation, state)


class ByLane(Batch):
    def decide(self, history, seen):
        return np.quantile(history, 0.5, axis=0, method="lower")


def drawing(generator):
    """How many numbers a Poisson draw uses depends on its mean, and so on the other lanes."""

    def decide(self, history, seen):
        return np.minimum(generator(self).poisson(np.mean(history, axis=0) + 1), 6)

    return type("Drawing", (Batch,), {"decide": decide})


MODULES_GENERATOR = np.random.default_rng(0)
BATCHES = {
    "by lane": ByLane,
    "own generator": drawing(lambda self: self.rng),
    "an object's": drawing(lambda self: self.rng)(nvgym.Problem(max_demand=6), 1),
    "its module's": drawing(lambda self: MODULES_GENERATOR),
}


@pytest.mark.parametrize("kind", BATCHES)
def test_a_true_batch_agent_stays_one_even_with_a_shared_generator(kind):
    WIDTHS.clear()
    regret(BATCHES[kind], distributions=20)
    assert max(WIDTHS) == 40


def sharing(agent):
    history = []

    def build(problem, seed=None):
        built = agent(problem, seed)
        built.history = history
        return built

    return build


def with_a_class_attribute(clears):
    class Mine:
        history = []  # noqa: RUF012

        def predict(self, observation):
            if clears and observation[1] == 0:
                self.history.clear()
            self.history.append(round(6 * float(observation[5])))
            return int(np.median(self.history)), None

    return Mine


@pytest.mark.parametrize(
    "agent",
    [*map(with_a_class_attribute, [False, True]), sharing(Quantile), sharing(one_at_a_time(Noisy))],
)
def test_a_history_that_all_agents_share_is_refused(agent):
    with pytest.raises(ValueError, match="share what they learn"):
        regret(agent)
    with pytest.raises(ValueError, match="share what they learn"):
        regret(agent)


def test_a_shared_log_is_no_shared_history():
    log = []

    class Logging(Noisy):
        def decide(self, history, seen):
            log.append(seen["elapsed"])
            return super().decide(history, seen)

    assert regret(Logging) == regret(Noisy)


def fours(action, batch):
    """Keeps the stock at 4, in the terms of each kind of action."""

    class Four(OnePath):
        def predict(self, observation):
            stock = nvgym.read_observation(observation, self.problem)["inventory"]
            assert np.ndim(stock) == batch
            level = np.full_like(stock, 4)
            by_kind = {
                "target": level,
                "order": level - stock,
                "continuous": level[..., None] / 3 - 1,
            }
            return by_kind[action], None

    return Four


@pytest.mark.parametrize("action", ["target", "order", "continuous"])
@pytest.mark.parametrize("batch", [False, True])
def test_plain_agents_play_every_kind_of_action(action, batch):
    assert regret(fours(action, batch), action=action) == pytest.approx(regret("fixed:4"))


@pytest.mark.parametrize("algorithm", ["SAC", "TD3"])
def test_a_model_with_continuous_actions_is_ranked_beside_the_baselines(algorithm, tmp_path):
    import stable_baselines3

    env = gym.make("NonperishableNewsvendor-v0", max_demand=6, action="continuous")
    small = {"buffer_size": 10, "policy_kwargs": {"net_arch": [4]}, "device": "cpu"}
    model = getattr(stable_baselines3, algorithm)("MlpPolicy", env, seed=0, **small)
    last = model.actor.mu if algorithm == "SAC" else model.actor.mu[-2]
    last.weight.data[:], last.bias.data[:] = 0, np.arctanh(1 / 3)  # Two thirds of the way up.
    model.save(tmp_path / "model.zip")
    agents = {"live": model, "saved": tmp_path / "model.zip", "fixed": "fixed:4"}
    found = nvgym.compare(agents, action="continuous", **SIZE).agents
    assert found["live"].regret == found["saved"].regret == found["fixed"].regret
    assert regret(model) == found["fixed"].regret  # Its kind of action is recognised.
