"""Describing the clusters of any cut of a finished job, from its dataset."""

from typing import NamedTuple

import numpy as np

from dendrocut.arrays import Floats
from dendrocut.data import Data, Points
from dendrocut.scaling import fit_scaling
from dendrocut.tree import NOISE, Partition
from dendrocut.ward.a_ward import prototypes_of
from dendrocut.ward.minkowski import Exponents
from dendrocut_workers.findings import Findings
from dendrocut_workers.specs import JobSpec


class Centres(NamedTuple):
    centres: Floats | None = None
    """In the data's original units."""
    feature_weights: Floats | None = None


def centres_of(data: Data, spec: JobSpec, findings: Findings, partition: Partition) -> Centres:
    """Means or, where the method had exponents, Minkowski centres and feature weights."""
    if not isinstance(data, Points) or not partition.k:
        return Centres()
    rows = np.flatnonzero(partition.labels != NOISE)
    labels, exponents = partition.labels[rows], Exponents(findings.p or 2.0, findings.beta)
    # Centres follow each column's shift and scale, but weights depend on the scaling.
    centres, weights = prototypes_of(data.values[rows], labels, exponents)
    if exponents.beta is None:
        return Centres(centres)
    if spec.scale != "none":
        scaled = fit_scaling(data, spec.scale).apply(data)
        weights = prototypes_of(scaled.values[rows], labels, exponents).weights
    return Centres(centres, weights)
