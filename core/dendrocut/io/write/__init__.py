"""Results as files, the same for the service and the library.

A `Result` is one fit beside its data, wherever they are kept. `LabeledTable`, `Dendrogram` and
`Heatmap` are the `Output`s that are made of one, and `clusters` describes its clusters. `variables`
gathers the table's columns for that, and `strips` for the heat map of a prepared table. An output
gets its bytes from `formats`, or is drawn by `pictures`. The `report` gathers them in one
HTML file. A user's text stays text in all of them.
"""
