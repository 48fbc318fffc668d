"""The calibrated thresholds of the corrections, each with the benchmark that set it."""

# benchmarks.corrections. A pair that differs by less than both of these was not encoded in opposite directions, or is
# corrected already. Shading is the share by which the brightness changes.
LEAST_PAIR_MM = 0.5
LEAST_PAIR_SHADING = 0.08
# benchmarks.corrections: the correlation of fine texture under a stiff field, which two different heads do not reach.
LEAST_COARSE_AGREEMENT = 0.45
# benchmarks.corrections. Matching another contrast errs by a millimetre or so, so a field from the T1 is kept only if
# it is clearly larger, and raises the correlation where it is largest by this much.
LEAST_T1_FIELD_MM = 1.5
LEAST_T1_GAIN = 0.08
# benchmarks.corrections. A smaller move is within the fit's own error, and undoing it would only blur.
LEAST_MOVE_MM = 0.3

# Set on the spectra of the real scans. Under this share of its low-frequency power, noise was not acquired.
# The scanners' own filters leave 0.13 or more at the highest frequency, but for one that leaves 0.03.
EMPTY_BAND_POWER = 0.05
# Stored voxels for each acquired one. That strongest filter reads as 1.25.
LEAST_OVERSAMPLING = 1.3
# Set on canon-3mm-ap-pa. Two b0s of one file whose local contrast correlates less are tried as an opposed pair.
SAME_ENCODING_MATCH = 0.85
# They are one if a field of this extent raises that correlation by this much.
LEAST_OPPOSED_MM = 1.5
LEAST_OPPOSED_GAIN = 0.1
# Volumes are partners if they are this alike, as a share of each one's best likeness to any volume. The right pairs of
# the two real scans reach 0.99, and canon-3mm-ap-pa's as its files label them 0.35.
PARTNER_LIKENESS = 0.75
# A rule of thumb: the relative change of fluid over tissue beyond which two series are not combined.
MOST_CONTRAST_CHANGE = 0.12

# benchmarks.placement. The chiasm has piled up if, within this reach behind its place, the weighted signal is this many
# times that of tissue, and its place has less than this share of that.
BAND_REACH_MM, BAND_SIGNAL, VOID_SHARE_OF_BAND = 16.0, 1.3, 0.5
