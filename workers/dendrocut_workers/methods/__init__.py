"""The registry of methods, which feeds validation, `/methods` and the OpenAPI document."""

from typing import Annotated, get_args

from pydantic import Field

from dendrocut_workers.methods import (
    a_ward,
    automatic,
    centres,
    classical,
    density,
    divisive,
    spanning,
)
from dendrocut_workers.methods.base import BaseMethod

# One line for each method.
# fmt: off
_Registered = (
    spanning.Genie
    | automatic.Auto
    | spanning.Lumbermark
    | spanning.Single
    | classical.Complete
    | classical.Average
    | classical.Weighted
    | classical.Ward
    | classical.Centroid
    | classical.Median
    | centres.GeneralizedCentroid
    | divisive.DivisiveWard
    | divisive.Baire
    | a_ward.AWard
    | a_ward.AWardPB
    | a_ward.WardP
    | a_ward.IkMeans
    | a_ward.ImwkMeans
    | density.Hdbscan
    | density.Dbscan
)
# fmt: on

Method = Annotated[_Registered, Field(discriminator="name")]

METHODS: dict[str, type[BaseMethod]] = {
    get_args(model.model_fields["name"].annotation)[0]: model for model in get_args(_Registered)
}

DEFAULT_METHOD = spanning.Genie(name="genie")
