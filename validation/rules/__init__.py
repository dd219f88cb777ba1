"""Every rule. Importing a module of this package, at any depth, registers its rules and checks."""

from importlib import import_module
from pkgutil import walk_packages

from validation.rule import RULES

__all__ = ["RULES"]

# Within a level, reports list findings in the order in which their rules were registered. These modules
# come first, so that moving one does not reorder any report. A new module needs no entry.
_FIRST = (
    "plans.authorities",
    "declared.cells",
    "noise_maps.changes",
    "declared.conditions",
    "noise_maps.contours",
    "declared.declaration",
    "noise_maps.exposure_coherence",
    "noise_maps.exposure_completeness",
    "noise_maps.exposure_levels",
    "noise_maps.exposure_rows",
    "noise_maps.grids",
    "declared.identifiers",
    "declared.keys",
    "national.mechanism_2017",
    "plans.limits",
    "declared.links",
    "declared.notes",
    "plans.consistency",
    "plans.acceptance",
    "plans.scopes",
    "national.poland",
    "declared.references",
    "declared.geometry",
    "noise_maps.contour_overlaps",
    "noise_maps.contour_geometry",
    "plans.areas",
    "sources.coverage",
    "sources.units",
)

for _name in _FIRST:
    import_module(f"{__name__}.{_name}")
for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)
