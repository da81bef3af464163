"""What work will cost in bytes, in memory and in storage. No other package estimates that.

A method is given a `task` and names the `structures` that it will build. `jobs` adds their cost to
that of loading, scaling and scoring the data, whose own size `datasets` knows. `reading` and
`answers` price uploads and the answers about a result, for which a request makes `reservations`.
"""
