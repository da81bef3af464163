"""Each row's nearest others, and the graph that links them.

The searches are in `exact` and `approximate`. `graph_search` picks an exact one to make a `graph`,
whose `links` give a `weighted_graph`, and `nearest` finds the known rows that are nearest to new
ones. `close` finds all pairs within a radius. `duplicates`, `repeats` and `point_masses` deal with
rows that have copies.
"""
