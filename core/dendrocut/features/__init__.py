"""From the columns of a table to the points that are clustered. `rescaling` puts them on a par."""
