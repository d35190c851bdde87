"""The names of the figures that a run writes. Importing this does not load Matplotlib."""

FORMATS = ("png", "svg", "pdf")
RUN_VIEWS = ("diagram", "two_parameter")
RUN_FIGURES = frozenset(f"{view}.{format}" for view in RUN_VIEWS for format in FORMATS)
