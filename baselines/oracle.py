"""The policy that regret is measured against.

It is defined in `nvgym`, which hands the truth to this class alone.
"""

from nvgym.agents.oracle import Oracle

__all__ = ["Oracle"]
