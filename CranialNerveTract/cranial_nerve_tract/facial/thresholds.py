"""The calibrated thresholds of the search on a capsule. benchmarks.schwannomas set all of them."""

# A path that comes this near to the tumour is taken to be displaced.
CONTACT_MM = 2.0
# The layer that is searched, as distances from the capsule.
SHELL_MM = (-1.0, 3.5)
# Under this share for the busiest position and the two beside it, the nerve may be split, or somewhere else.
CLEAR_SHARE = 0.75
# A FOD amplitude. Spread over a capsule, the nerve is about 0.5 mm thick, and seldom stays above the published 0.1.
FILM_CUTOFF = 0.025
