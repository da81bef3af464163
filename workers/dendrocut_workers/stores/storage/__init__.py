"""The blob store.

`blobs` is the format, and a `folder` or a `bucket` holds the bytes. `garbage` deletes what no
record points to, by the names in `layout` where a bucket cannot be listed.
"""
