"""What a fit of later rows takes over from the earlier one.

`steps` hands on the preparation and the scaling, and `drifting` tells if the later columns have
left those scales. `placing` spares a large clustering a new fit for a few more rows.
"""
