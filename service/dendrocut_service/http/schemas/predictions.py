from pydantic import Field

from dendrocut.methods.strict import Model


class Prediction(Model):
    labels: list[int] = Field(examples=[[0, 1]])
    """Each new row's cluster, or -1 for noise."""
