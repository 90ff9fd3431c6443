"""An agent says which options it handles, and plays under any other with a note."""

import pytest

import nvgym

TINY = {"horizon": 3, "distributions": 2, "paths": 1}
LATE = {"demand": "poisson:2", "lead_time": 1, "actual_lead_time": {1: 0.5, 2: 0.5}}


@pytest.mark.parametrize(
    ("agent", "arguments", "words"),
    [
        ("base-stock", LATE, ["late deliveries"]),
        ("newsvendor", LATE, ["lead time", "late deliveries"]),
        ("ppo", {"demand": "changing"}, ["changing demand"]),
        ("window", {"demand": "changing", "lost_sales": True}, []),
        ("fixed", LATE, []),
        ("window", {"demand": "promotions", "review_period": 2}, ["review period", "features"]),
    ],
)
def test_each_option_that_is_not_handled_is_named(agent, arguments, words):
    notes = nvgym.compare(agent, **TINY, **arguments).notes
    assert len(notes) == len(words)
    assert all(word in note and agent in note for word, note in zip(words, notes, strict=True))


def test_a_users_agent_gets_notes_once_it_says_what_it_handles():
    class Silent:
        def predict(self, observation):
            return 1, None

    class Frank(Silent):
        handles = frozenset({"lead_time"})

    (note,) = nvgym.compare([Silent, Frank], lead_time=1, fixed_cost=2.0, **TINY).notes
    assert note.startswith("Frank ignores the fixed cost")
