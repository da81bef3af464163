"""The methods by name, for the library and the service alike.

`base` says what a method is, `families/` and `auto/` define them, and `registry` lists them.
A `spec` is a request for one, which `checks` and `budget` accept or refuse before any data is
loaded. Its `fit` then asks a `context` for the scaled data, the spanning tree or the graph.
`fitted` and `known_rows` describe the clusters afterwards, and `predicting/` places new rows.
"""
