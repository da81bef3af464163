"""How the clusters were found, and what was done to each column."""

from dendrocut.io.write.pictures.svg import counted, shortened
from dendrocut.io.write.report.markup import Content, note, plain, section, table, tag
from dendrocut.io.write.report.subject import WITHOUT_DATA, Subject

_MOST_COLUMNS, _MOST_NAMED = 200, 40
_SCALES = {
    "none": "taken as they are",
    "zscore": "standardised, so that each has the same spread",
    "range": "scaled to the same range",
}
_WITHOUT_COLUMNS = {
    "strings": "The data is texts, so it has no columns.",
    "edges": "The data is the edges of a tree, so it has no columns.",
}


def workings(subject: Subject) -> Content:
    chosen, embedding = subject.outputs.get("chosen"), subject.circumstances.embedding
    words = [f"{subject.result.heading()}.", plain(chosen.reason) if chosen else None]
    if embedding:
        by_meaning = f"their meaning, with the model {embedding.model}"
        words.append(f"Texts were compared by {by_meaning if embedding.model else 'their words'}.")
    method = tag("p", " ".join(filter(None, words)))
    return section("workings", "How it was done", method, _columns(subject))


def _columns(subject: Subject) -> Content:
    if uses := subject.circumstances.preparation:
        rows = [
            (shortened(use.column), plain(use.how), plain(use.why)) for use in uses[:_MOST_COLUMNS]
        ]
        used, more = sum(use.used for use in uses), len(uses) - len(rows)
        return (
            tag("h3", f"What was done to each column: {used:,} of {len(uses):,} were used"),
            table("columns", ("Column", "What was done", "Why"), rows),
            note(f"And {counted(more, 'more column')}.") if more else None,
        )
    if not subject.result.has_dataset():
        return note(f"The columns are not listed, since {WITHOUT_DATA}.")
    summary = subject.result.summary()
    if not summary.d:
        distances = "The data is distances between rows, so it has no columns."
        return note(_WITHOUT_COLUMNS.get(summary.kind, distances))
    names = summary.columns or []
    unused = [each.column for each in subject.result.column_roles() if each.column not in names]
    how = f"The data's columns, {summary.d:,} in all, were {_SCALES[subject.result.scale]}"
    return (
        tag("p", f"{how}: {_some(names)}." if names else f"{how}."),
        tag("p", f"Left out: {_some(unused)}.") if names and unused else None,
    )


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(map(shortened, names[:_MOST_NAMED])) + f" and {more:,} more" * (more > 0)
