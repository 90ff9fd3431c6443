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
    found = pkgutil.iter_modules(__path__)
    modules = [importlib.import_module(f"{__name__}.{each.name}") for each in found]
    layouts = {module.NAME: module for module in sorted(modules, key=lambda module: module.RANK)}
    if options.layout is not None:
        return layouts[checks.one_of("layout", options.layout, layouts)]
    return next(layout for layout in layouts.values() if layout.fits(table, options))
