"""What users may change of a job once it is accepted."""

from typing import Annotated

from pydantic import Field, field_validator

from dendrocut.data.errors import InputError, quote
from dendrocut.methods.strict import StrictModel
from dendrocut_workers.model.bookkeeping import LONGEST_NAME, MOST_TAGS, Name, Tag
from dendrocut_workers.model.job import JobRecord

# Records live in the memory of a Redis that all keys share.
MOST_TITLES = 1000
_MOST_DIGITS = 10

Title = Annotated[str, Field(max_length=LONGEST_NAME)]


class JobPatch(StrictModel):
    """A merge patch (RFC 7396): a field that is left out stays, and null resets it."""

    name: Name | None = None
    """What to call the job."""
    tags: list[Tag] | None = Field(default=None, max_length=MOST_TAGS)
    """They replace the job's tags."""
    keep: bool | None = None
    """A kept job never expires, and has a copy of its dataset. False starts its expiry again."""
    titles: dict[str, Title | None] | None = Field(
        default=None, max_length=MOST_TITLES, examples=[{"0": "Regulars"}]
    )
    """By the cluster's number. Other clusters keep theirs, and null removes one."""

    @field_validator("titles")
    @classmethod
    def _check_titles(cls, titles: dict[str, str | None] | None) -> dict[str, str | None] | None:
        for key, title in (titles or {}).items():
            if not (key.isdecimal() and len(key) <= _MOST_DIGITS and key == str(int(key))):
                raise ValueError(f'{quote(key)} is not the number of a cluster, such as "0".')
            if title is not None and not title.strip():
                raise ValueError(f"The title of cluster {key} is blank. Give null to remove it.")
        return titles

    @property
    def titled(self) -> list[int]:
        """The clusters that get a title."""
        return [int(key) for key, title in (self.titles or {}).items() if title is not None]

    def applied_to(self, job: JobRecord) -> JobRecord:
        """With the fields alone. What follows from `keep` is for the store."""
        given = self.model_fields_set
        fields = {"name": self.name or None, "tags": self.tags, "keep": bool(self.keep)}
        request = job.request.model_copy(update={n: fields[n] for n in fields if n in given})
        staying = {} if "titles" in given and self.titles is None else job.titles
        merged = {**staying, **{int(key): title for key, title in (self.titles or {}).items()}}
        titles = {number: merged[number] for number in sorted(merged) if merged[number] is not None}
        if len(titles) > MOST_TITLES:
            raise InputError(
                f"titles: a job holds {MOST_TITLES:,} at most. Remove some by giving them null."
            )
        return job.model_copy(update={"request": request, "titles": titles})
