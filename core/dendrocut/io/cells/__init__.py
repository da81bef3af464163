"""A `table` as columns of cells, and the values that cells spell.

`numbers`, `amounts`, `times` and `vectors` each read one way of writing, and `forms` tells them
apart. `typed` and `arrow` make columns of values that come with types. `references` finds the
columns that an option names, and `names` reads what a column's name hints at.
"""
