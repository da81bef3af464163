"""The report's first screen: what was found, and how far to trust it."""

from dendrocut.io.write.pictures.svg import cluster_colour, counted
from dendrocut.io.write.report.changes import changes_in_brief
from dendrocut.io.write.report.markup import Content, Markup, listed, note, percent, plain, tag
from dendrocut.io.write.report.subject import Subject
from dendrocut.tree import NOISE

_MOST_BARS, _MOST_WARNINGS = 12, 20
_VERDICTS = {
    "clear": "The clusters are clear.",
    "weak": "The clusters are weak.",
    "none": "There are no real clusters.",
}
_APPROXIMATE = (
    "The result is approximate: a sample or a fast search stood in for comparing all rows, so an "
    "exact run could place some rows differently."
)


def findings(subject: Subject) -> Markup:
    return tag(
        "section",
        tag("p.headline", _headline(subject)),
        _verdict(subject),
        changes_in_brief(subject),
        None if subject.has_duplicates else _bars(subject),
        _caveats(subject),
        id="findings",
    )


def _headline(subject: Subject) -> str:
    partition, rows = subject.partition, counted(subject.result.n, "row")
    if partition is None:
        return f"{rows} were ordered in a tree, which was not cut into clusters."
    if subject.has_duplicates:
        sizes = partition.sizes[partition.sizes > 1]
        if not len(sizes):
            return f"None of the {rows} is a near-duplicate of another."
        groups, removable = counted(len(sizes), "group"), int(sizes.sum()) - len(sizes)
        return f"{groups} of near-duplicates: {removable:,} of {rows} could go."
    if not partition.k:
        return f"None of the {rows} is in a cluster."
    if subject.noise:
        return f"{rows}: {counted(partition.k, 'cluster')}, and {subject.noise:,} in none."
    return f"{rows} in {counted(partition.k, 'cluster')}."


def _verdict(subject: Subject) -> Content:
    if subject.has_duplicates:
        return note(f"No two rows of a group are farther apart than {subject.cut_height:g}.")
    if not subject.partition:
        return None
    if not (structure := subject.outputs.get("structure")):
        return note("Whether the rows form real groups was not tested.")
    lead, reason = _VERDICTS[structure.verdict], plain(structure.reason)
    if not subject.is_own_cut and structure.verdict != "none":
        own = counted(subject.result.partition(None, None).k, "cluster")
        return note(f"This cut was not tested. The job's own, into {own}, was {structure.verdict}.")
    return tag(f"p.verdict.{structure.verdict}", tag("b", lead), " ", reason)


def _bars(subject: Subject) -> Content:
    if not subject.partition or subject.partition.k + bool(subject.noise) < 2:
        return None
    n, shown = subject.result.n, dict(list(subject.sizes.items())[:_MOST_BARS])
    more, rest = subject.partition.k - len(shown), n - subject.noise - sum(shown.values())
    shown |= {NOISE: subject.noise} if subject.noise else {}
    longest = max(shown.values())

    def bar(number: int, size: int) -> Content:
        style = f"width:{size / longest:.1%};background:{cluster_colour(number)}"
        figures = tag("span.figure", f"{size:,}"), tag("span.figure", percent(size / n))
        return subject.name(number), tag("span.bar", tag("span", style=style)), figures

    others = f"And {counted(more, 'smaller cluster')}, with {percent(rest / n)} of the rows."
    return listed("bars", [bar(*each) for each in shown.items()]), note(others) if more else None


def _caveats(subject: Subject) -> Content:
    """The verdict and the table of columns take the place of their warnings."""
    said = {"no_cluster_structure"} if subject.outputs.get("structure") else set()
    said |= {"columns_left_out"} if subject.circumstances.preparation else set()
    warnings = [*subject.circumstances.warnings, *getattr(subject.partition, "warnings", ())]
    messages = list(dict.fromkeys(plain(one.message) for one in warnings if one.code not in said))
    if (more := len(messages) - _MOST_WARNINGS) > 0:
        messages[_MOST_WARNINGS:] = [f"And {counted(more, 'more warning')}."]
    if not subject.circumstances.exact:
        messages.insert(0, _APPROXIMATE)
    return (tag("h3", "Keep in mind"), listed("caveats", messages)) if messages else None
