from typing import Annotated

from pydantic import Field

Titles = Annotated[
    dict[int, str],
    Field(
        description="Those that a user gave, by the cluster's number. At another cut, a cluster "
        "has the title of the one with exactly its rows.",
        examples=[{"0": "Regulars"}],
    ),
]
