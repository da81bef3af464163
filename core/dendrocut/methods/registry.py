"""The registry of methods, which feeds validation, `/methods` and the OpenAPI document."""

from typing import TYPE_CHECKING, Annotated, get_args

from pydantic import Field, create_model

from dendrocut.methods.auto.method import Auto
from dendrocut.methods.base import BaseMethod
from dendrocut.methods.choosing_k import CountOutputs
from dendrocut.methods.families import (
    a_ward,
    a_ward_search,
    bridge,
    centres,
    classical,
    density,
    divisive,
    graph,
    grid,
    latent,
    maps,
    mixture,
    model_based,
    partitional,
    spanning,
    spatial,
    spectral,
)
from dendrocut.methods.following_outputs import FollowingOutputs
from dendrocut.methods.judging import VerdictOutputs
from dendrocut.methods.resampling.outputs import ResamplingOutputs
from dendrocut.methods.strict import Model

# One line for each method.
# fmt: off
_Registered = (
    spanning.Genie
    | Auto
    | spanning.Lumbermark
    | spanning.Gic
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
    | a_ward_search.AWardPB
    | a_ward_search.WardP
    | a_ward.IkMeans
    | a_ward.ImwkMeans
    | partitional.KMeans
    | spectral.Spectral
    | density.Hdbscan
    | density.Dbscan
    | graph.Leiden
    | graph.Paris
    | graph.LayoutWard
    | mixture.GaussianMixture
    | classical.Flexible
    | maps.Som
    | maps.Ghsom
    | maps.Gtm
    | spatial.Denclue
    | bridge.Bridge
    | spatial.Dbclasd
    | spatial.Cubn
    | model_based.ModelBased
    | grid.Sting
    | grid.OptiGrid
    | grid.GridClus
    | grid.WaveCluster
    | latent.LatentClasses
)
# fmt: on

Method = Annotated[_Registered, Field(discriminator="name")]

METHODS: dict[str, type[BaseMethod]] = {
    get_args(model.model_fields["name"].annotation)[0]: model for model in get_args(_Registered)
}

DEFAULT_METHOD = Auto(name="auto")


def _joined(name: str, *models: type[Model] | None) -> type[Model]:
    # Pydantic lists the fields of the last base first.
    return create_model(name, __base__=tuple(dict.fromkeys(filter(None, models)))[::-1])


# The fields of a result that any method may add. A type checker cannot follow the joining.
if TYPE_CHECKING:

    class Outputs(Model): ...

    class RowOutputs(Model): ...

else:
    Outputs = _joined(
        "Outputs",
        VerdictOutputs,
        CountOutputs,
        ResamplingOutputs,
        FollowingOutputs,
        *(each.traits.outputs for each in METHODS.values()),
    )
    RowOutputs = _joined("RowOutputs", *(each.traits.row_outputs for each in METHODS.values()))
