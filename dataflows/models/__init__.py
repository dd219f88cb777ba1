"""One model per END table, a module per dataflow, and the models that version their rows."""

from importlib import import_module
from pkgutil import iter_modules

from dataflows.models.revisions import Dataset, ImportNote, Revision
from dataflows.schema import registry

__all__ = ["Dataset", "ImportNote", "Revision"]

# Modules are named for their dataflows, so their alphabetical order is the order of reporting.
for _module in iter_modules(__path__):
    for _dataflow in getattr(import_module(f"{__name__}.{_module.name}"), "DATAFLOWS", ()):
        registry.register(_dataflow)
