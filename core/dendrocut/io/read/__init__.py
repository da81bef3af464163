"""From bytes, or from a frame, to what they hold: mostly a table of typed Arrow columns.

A `Source` is unpacked by `containers` and, if it is text, decoded by `encodings`. The table in
`formats` then picks its reader from `binary`, `json` or `text`. Readers of text and of sheets ask
`layout` where the table lies. Each counts what it is about to read, holds that to the limits and
reserves its memory. `frames` reads Python's own tables.

To add a format, write a module with a function from a `Source` to a `Content`, and list it in
`formats`.
"""
