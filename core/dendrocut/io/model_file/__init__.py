"""One file with all that predicting needs, and as little of the job's rows as will do.

`archive` is the container. `parts` says what a part of its document is and how arrays are checked.
The format itself is the parts in `rows`, `steps`, `placers`, `judging`, `reading` and `document`.
"""
