"""The clustering algorithms, a folder for each family. None imports a sibling's insides.

An algorithm is a plain function from points, a space, a spanning tree or a graph to a hierarchy or
to labels. It counts its progress, and knows nothing of schemas, caches or memory limits:
`methods` wraps it for users.
"""
