"""The policy that regret is measured against.

It is defined in `nvgym`, which hands the truth to these classes alone.
"""

from nvgym.agents.oracle import NetworkOracle, Oracle

__all__ = ["NetworkOracle", "Oracle"]
