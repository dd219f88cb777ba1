"""Every dataflow and every dataset, by name. A module of `dataflows.models` adds its DATAFLOWS."""

import dataflows.models  # noqa: F401 (importing it fills the registry)
from dataflows.schema.registry import DATAFLOWS, DATASETS

__all__ = ["DATAFLOWS", "DATASETS"]
