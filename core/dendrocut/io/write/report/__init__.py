"""A result as one HTML file, for someone who was not there when it was made.

`document` puts the sections in order: the `findings`, the `changes`, the `cards`, the `figures` and
the `workings`. Each is made from one `Subject`, and is built with `markup`, which escapes all text.
"""
