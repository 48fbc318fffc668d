"""The limits by which inputs are judged. None was fitted to a scan: each has its reason beside it.

`Testing/benchmarks/inputs.py` tries them on damaged DICOM, and on real scans with a mislabelled b0 and a trace image.
"""

# DICOM writes positions as decimals, some scanners with only two digits after the point.
SAME_POSITION_MM = 0.05
# How far a slice may lie from an even stack, as a share of the spacing.
SLICE_SPACING_TOLERANCE = 0.1

# A T1 that spans less than this along any axis is a slab. The brain of a small child is about this tall.
WHOLE_HEAD_MM = 100.0
# Thicker slices than this are wider than the chiasm is tall.
THICK_SLICE_MM = 2.5
# The usual limits of T1 weighting in a spin echo.
T1_LONGEST_REPETITION_S = 0.9
T1_LONGEST_ECHO_S = 0.03

# Gradient tables are printed with as few as two digits.
UNIT_LENGTH_TOLERANCE = 0.02
# The corners of a cube are the longest vectors that a scanner plays, at √3.
LONGEST_GRADIENT = 1.8
# A volume without a direction is a b0 if the weighted volumes are darker by at least this diffusivity, in mm²/s.
# It is under half of the brain's. A trace image is as dark as they are.
LEAST_B0_DIFFUSIVITY = 0.3e-3
# Above this b-value, in s/mm², the signal falls more slowly than any one diffusivity predicts.
MONOEXPONENTIAL_UP_TO = 1500.0
# The b0s of one series agree in mean brightness to within this share.
B0_BRIGHTNESS_TOLERANCE = 0.15
# A real or imaginary image has about as much signal below zero as above. A magnitude image has none.
MOST_NEGATIVE_SHARE = 0.25
