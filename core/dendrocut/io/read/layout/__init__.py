"""Where a table lies among the rows of a text file or a sheet.

It is judged from the first rows, before the rest is parsed, so that numbers are parsed as numbers.
`delimiters` finds what separates the cells, and `splitting` applies it. `rows` has the rules for
titles, comments, the header and units, `headers` those for a header of numbers, and `stacked`
those for one of two rows. Once the table is parsed, `margins` takes notes and totals off its ends.
"""
