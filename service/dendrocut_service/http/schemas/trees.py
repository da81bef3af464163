from pydantic import Field

from dendrocut.methods.strict import Model


class Dendrogram(Model):
    linkage: list[list[float]] = Field(examples=[[[0, 1, 1, 2], [2, 3, 1, 2], [4, 5, 6.4, 4]]])
    """SciPy's linkage matrix: two cluster ids, a height and a count of leaves for each merge."""
    raw_heights: list[float] | None = Field(examples=[[1, 1, 6.4]])
    """The heights before they were made monotone, where the method does that."""
    order: list[int] = Field(examples=[[0, 1, 2, 3]])
    """The leaves from left to right, so that no branches cross."""
    leaf_sizes: list[int] | None = Field(examples=[None])
    """The number of rows in each leaf, where the leaves are not the rows themselves."""
    leaf_of: list[int] | None = Field(examples=[None])
    """Each row's leaf, where the leaves are not the rows themselves. -1 marks noise. With `leaves`
    it is left out above 100,000 rows: it is the labels at that k."""
