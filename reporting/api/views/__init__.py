"""Each module is a section of the API's documentation, and they are listed in its order."""

from importlib import import_module

SECTIONS = (
    "start",
    "envelopes",
    "datasets",
    "jobs",
    "findings",
    "repairs",
    "releases",
    "reviews",
    "rows",
    "files",
    "harvest",
    "messages",
    "people",
    "custody",
    "catalogue",
)

for _section in SECTIONS:
    import_module(f"{__name__}.{_section}")
