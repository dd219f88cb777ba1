"""The dataflows and datasets that `dataflows.models` has declared. Others read them from the catalogue."""

from dataflows.schema.datasets import Dataflow, DatasetSchema

DATAFLOWS: dict[str, Dataflow] = {}
DATASETS: dict[str, DatasetSchema] = {}


def register(dataflow: Dataflow) -> None:
    DATAFLOWS[dataflow.code] = dataflow
    DATASETS.update({dataset.name: dataset for dataset in dataflow.datasets})
