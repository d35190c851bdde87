"""Limits on input and work, set well above what models of ODEs need."""

ENGINES = ("native", "pycont")

MAX_FILE_BYTES = 10_000_000
MAX_NESTING = 60  # of brackets, signs and quotients in one formula
MAX_DEPTH = 500  # of operations in one equation, with its definitions written out
MAX_TERMS = 1_000_000  # numbers, names and operations in such an equation, and in a model's text
MAX_VARIABLES = 5_000
MAX_LINES = 100_000  # in a model's file, with the arrays of an .ode file written out
MAX_INCLUDES = 50  # files that an .ode file includes
MAX_RANGE = 1e100  # the size of a range's ends, whose squares must stay finite
MAX_STEPS = 20_000  # along one direction of one branch
MAX_BRANCHES = 200
MAX_DOUBLINGS = 8
MAX_CYCLE_VARIABLES = 300  # a step takes time in proportion to their cube
MAX_INTERVALS = 2_000  # in the mesh of one cycle
# Shares of the range: the error of an end that simulation locates, and the narrowest regime that is
# simulated at all.
BISECTED, NARROWEST_SEARCHED = 1e-3, 1e-9
PROVING_EFFORT = 20.0  # of `bifur prove`, against that of a run
TRUSTED_MULTIPLIERS = 1e-4  # no label rests on Floquet multipliers with a larger error
