"""The calibrated numbers of the pathway on the T1, all set by benchmarks.t1_heads. Brightness is 1 in white matter."""

# A nerve stands out from what lies on two opposite sides of it by at least this.
LEAST_CONTRAST = 0.11
# Its middle is between these: CSF and bone are darker, and fat and enhancing vessels brighter.
BRIGHTNESS_IN_SKULL = (0.66, 1.3)
BRIGHTNESS_IN_ORBIT = (0.4, 1.1)
# Unless the fat is saturated, the nerve has at most this share of its brightness.
DARKER_THAN_FAT = 0.85
# How far from the registered course it is looked for, and the price in contrast of 1 mm² of offset and of swerve.
REACH_MM = 3.0
OFFSET_COST, SWERVE_COST = 0.008, 0.12
# Shorter sightings are taken for noise.
SHORTEST_STRETCH_MM = 3
# A segment is on the T1 if this share of each of its parts is seen.
SEEN_SHARE = 0.45

# The voxels' width across the nerve: beyond which its absence means nothing, it cannot be seen, and it is not measured.
FINE_VOXEL_MM, COARSEST_VOXEL_MM, MEASURING_VOXEL_MM = 1.6, 4.0, 1.3
# Review is asked for if the tract and the outline lie further apart than this.
APART_MM = 3.0
