"""What became of each earlier cluster, and of each row.

`changes` says which clusters are kept, new, gone, split or merged, and `titles` hands their titles
on. `account` adds what changed in them, and who moved where.
"""
