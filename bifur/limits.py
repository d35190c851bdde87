"""Limits on input and work, set well above what models of ODEs need."""

MAX_FILE_BYTES = 10_000_000
MAX_NESTING = 60
MAX_VARIABLES = 5_000
MAX_STEPS = 20_000  # along one direction of one branch
MAX_BRANCHES = 200
MAX_DOUBLINGS = 8
MAX_INTERVALS = 2_000  # in the mesh of one cycle
