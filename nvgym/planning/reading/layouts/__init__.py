"""The layouts that a table can have: one module each, found by being in this folder.

A layout module has
- `NAME`, its value of `--layout`;
- `RANK`: layouts are tried from the lowest;
- `fits(table, options) -> bool`;
- `read(table, options) -> Records`.
"""

import importlib
import pkgutil
from types import ModuleType

from nvgym import checks
from nvgym.planning.reading.options import Options
from nvgym.planning.reading.table import Table


def choose(table: Table, options: Options) -> ModuleType:
    """Return the layout that `--layout` names, or else the first that fits the table."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    modules.sort(key=lambda module: module.RANK)
    if options.layout is None:
        return next(module for module in modules if module.fits(table, options))
    by_name = {module.NAME: module for module in modules}
    return by_name[checks.one_of("layout", options.layout, by_name)]
