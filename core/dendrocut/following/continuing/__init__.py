"""Finding the earlier clusters again in a fresh fit of later rows.

`continuation` takes the steps in turn. `pool` finds what is new or gone, by the `votes` of nearby
rows, `regrouping` what has split or merged, and `matching` the number of each cluster.
"""
