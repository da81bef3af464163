"""What to call a picture, and a user's text made fit to show."""

import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_SCALES = {"none": "", "zscore": ", standardised columns", "range": ", columns scaled by range"}


def heading(method: str, metric: str | None, scale: str) -> str:
    distance = f", {metric} distance" if metric not in (None, "precomputed") else ""
    return f"Clustering by “{method}”{distance}{_SCALES[scale]}"


def on_one_line(name: str) -> str:
    return _UNPRINTABLE.sub(" ", name)
