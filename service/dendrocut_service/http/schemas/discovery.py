from typing import Any, Literal

from pydantic import Field

from dendrocut.methods.strict import Model


class Health(Model):
    status: Literal["ok"]


class Readiness(Health):
    workers: int
    """The number of workers that are alive and have their kernels loaded."""


class MethodInfo(Model):
    name: str = Field(examples=["genie"])
    summary: str
    parameters: dict[str, dict[str, Any]] = Field(
        examples=[{"gini_threshold": {"type": "number", "default": 0.3}}]
    )
    """The JSON Schema of each parameter."""
    takes_cut: bool
    """Whether a job may have a `cut`."""
    finds_clusters: bool
    """Whether a job without a `cut` gives labels."""


class MetricInfo(Model):
    name: str = Field(examples=["euclidean"])
    summary: str
    kinds: list[str] = Field(examples=[["points"]])
    """The kinds of data that it measures."""
    aliases: list[str] = Field(examples=[["l2"]])


class Catalogue(Model):
    methods: list[MethodInfo]
    metrics: list[MetricInfo]
