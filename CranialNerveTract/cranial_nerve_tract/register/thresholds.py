"""The calibrated numbers of registration. A match is the correlation of local contrast, from 0 to 1."""

# Set by benchmarks.registration, on the real scans. Below the first a fit is refused, and below the others doubted.
USABLE_MATCH = 0.30
GOOD_TEMPLATE_MATCH = 0.40
GOOD_T1_MATCH = 0.50
USABLE_T2_MATCH = 0.40
GOOD_T2_MATCH = 0.55
# Another program's fit is doubted if it scores this much less than the built-in one.
OTHER_PROGRAM_SHORTFALL = 0.15

# Set by benchmarks.real_tumours, on its development slabs, where wrong poses of the template scored up to 0.20.
USABLE_T1_TEMPLATE_MATCH = 0.25
# No other pose is looked for after one that scores this, and between the next two other sizes and tilts are tried.
RIGHT_POSE_MATCH = {"t1": 0.28, "b0": GOOD_TEMPLATE_MATCH}
SHAKEN_MATCHES = (0.15, 0.48)

# A head's size is its ratio to the template's, which is larger than most heads.
USUAL_HEAD_SIZE = 0.90
# Standard deviations of the logarithms of size, and of each proportion.
HEAD_SIZE_SPREAD = 0.15
HEAD_SHAPE_SPREAD = 0.05
# The sizes from which the search for the pose starts, and those that a fit may end at.
ADULT_SIZES = (0.88, 0.8, 0.96)
CHILD_SIZES = (0.72, 0.64)
PLAUSIBLE_SIZES = (0.5, 1.35)

# Set by benchmarks.t1_heads. After the warp, ordinary orbits scored 0.80 or more.
GOOD_ORBIT_MATCH = 0.70
# Set by benchmarks.altered_heads. With the warp smoothed, ordinary orbits scored 0.67 or more, and altered ones 0.51
# or less.
GOOD_SMOOTHED_ORBIT_MATCH = 0.60
# In units of white matter: what is this much brighter than the template round the sella does not steer the warp.
UNEXPECTED_BRIGHTNESS = 0.3

# Set by benchmarks.t1_heads, on slabs cut from its heads.
USABLE_SLAB_MATCH = 0.40
