"""Where and why someone else's levels part from ours."""

# Here, since the command line needs it for its help, which must not wait for the libraries.
DEFAULT_TOLERANCE_BP = 1.0
