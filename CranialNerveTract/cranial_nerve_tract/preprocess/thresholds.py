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
