__version__ = "0.1.0"

# Part of every cache key. Raise it when a stage's result changes, so that `run` makes old stages anew.
METHODS_REVISION = 2
# The same, for the search for a tumour and the chiasm alone.
SURVEY_REVISION = 2
# The same, for evidence and tracking alone.
TRACT_REVISION = 2
