"""JSON, in files and in the bodies of requests.

`file` tells apart its forms: a `table`, plain `arrays` of numbers, and a `dataset` object. `limits`
admits a text by its `outline`, and `text` takes it apart without decoding its large parts.
"""
