"""The calibrated numbers of the search for a mass and the chiasm. Standard library only."""

# Confidences, from 0 to 1: from the first the chiasm is `relocated`, and below the second its place is a guess.
SURE_CONFIDENCE, GUESS_CONFIDENCE = 0.7, 0.2
# Set by benchmarks.tumours: what the registration leaves unknown of the chiasm's place before the tumour.
NO_DISPLACEMENT_MM = 2.5
# A definition, not a calibration: a segment this near to the tumour is in contact with it.
CONTACT_MM = 1.5
