"""What each cluster is, in terms that people can use: its title, profile, examples and keywords."""

from dendrocut.descriptions.clusters import Description, describe_clusters
from dendrocut.descriptions.columns import TableColumn, Variables, variables_of
from dendrocut.descriptions.profiles import CategoryTrait, NumberTrait

__all__ = [
    "CategoryTrait",
    "Description",
    "NumberTrait",
    "TableColumn",
    "Variables",
    "describe_clusters",
    "variables_of",
]
