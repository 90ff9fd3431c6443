"""How far the training of a saved agent has come."""

import contextlib
import json
from pathlib import Path
from typing import Any

import safetensors

CHECKPOINT_FILE = "checkpoint.safetensors"


def steps_done(folder: Path, saved: dict[str, Any]) -> int | None:
    """The steps that the agent in this folder was trained for, if that is known.

    `saved` is its `agent.json`. Before release 3.1 that did not say, but a checkpoint does.
    """
    recorded = saved.get("training", {}).get("steps_done")
    if recorded is not None:
        return recorded
    unreadable = (safetensors.SafetensorError, OSError, ValueError, KeyError, TypeError)
    with (
        contextlib.suppress(*unreadable),
        safetensors.safe_open(folder / CHECKPOINT_FILE, "numpy") as checkpoint,
    ):
        return int(json.loads(checkpoint.metadata()["progress"])["steps"])
    return None
