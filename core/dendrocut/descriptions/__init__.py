"""What each cluster is, in terms that people can use: its title, profile, examples and keywords.

`columns` sorts a table into numbers, dates, categories and texts. `profiles` compares each cluster
with all rows, `statements` puts those traits into words with `wording` and weighs them, and
`titles` joins the weightiest. `clusters` calls all. For texts, `corpus` sets aside `function_words`
and boilerplate, and `keywords` and `phrases` choose from the rest.
`chance` tells which differences are real, and `copies` which rows are no new evidence of one.
"""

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
