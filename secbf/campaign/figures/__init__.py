"""A campaign's figures. Only `drawing` and `style` load the plotting libraries."""
