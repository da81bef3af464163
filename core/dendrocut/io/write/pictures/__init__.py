"""Each `*_sheet` module draws one kind of picture on an SVG `Sheet`, which `png` can paint."""
