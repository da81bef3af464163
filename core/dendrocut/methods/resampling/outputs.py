"""What resampling adds to a result, whatever the method."""

from dendrocut.methods.strict import Model


class ResamplingOutputs(Model):
    stability: list[float | None] | None = None
    """With `resamples`: for each cluster, the mean Jaccard index of its best match in the resampled
    fits. Above 0.75 a cluster is stable, and below 0.5 it dissolves. One that is gone has null."""
