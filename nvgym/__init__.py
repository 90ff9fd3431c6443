"""Inventory control with unknown demand. Importing this registers the Gymnasium environments.

The names in `__all__` are the public interface. Every submodule is private.
"""

from lazy_loader import attach_stub as _attach_stub

from nvgym.envs.registration import register as _register
from nvgym.pickles.format import install as _install_pickles

# `__init__.pyi` lists the names. Each loads on first use, which keeps `import nvgym` quick.
__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)

_register()
_install_pickles()
