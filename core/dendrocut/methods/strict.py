"""The bases of what users write in a request, and of what they read in a result."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator
from pydantic_core import PydanticCustomError


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that leads from a wrong name to the right ones."""
    names = sorted(known)
    if nearest := get_close_matches(name[:100], names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


# JSON has one kind of number, so some clients write the integer 3 as 3.0.
WHOLE = BeforeValidator(
    lambda value: int(value) if isinstance(value, float) and value.is_integer() else value
)


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class StrictModel(BaseModel):
    """Refuses unknown fields, NaN and infinities, and booleans or text in place of numbers."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        frozen=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                message = f"Unknown field {name[:100]!r}. {suggest(name, cls.model_fields)}"
                raise PydanticCustomError("unknown_field", "{message}", {"message": message})
        return given
