"""The method that looks at the data, and picks another.

No one method suits all data. Shapes in few dimensions are parted by gaps, which spanning trees
find. Embeddings, images and cells touch, and only the density of their links tells them apart. A
small table has too few rows for its links to be more than noise, and is better served by a model.
So is any table with categories or gaps, whose few values part a graph in misleading ways.

`method` lists the ways in the order in which they are tried. Each returns an `Answer`, or None if
the `evidence` speaks against it.
"""
