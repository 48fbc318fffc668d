"""The calibrated thresholds that decide a segment's finding, each with the benchmark that set it.

Evidence is in log10 units. Amplitudes are in FOD units, in which a voxel of white matter integrates to 1. Alignment
scores have no unit: see `alignment`. Signal is at b = 0, as a multiple of that of white matter.
"""

# benchmarks.lesions: the alignment score under which a place is a gap, and the same for the chiasm's midline, where two
# bundles cross and so each scores less.
MIN_ALIGNMENT = 0.28
MIN_CROSSING_ALIGNMENT = 0.14
# benchmarks.phantoms. Voxels carry a nerve's direction into a short break, but little of its amplitude. A place with
# under this share of the amplitude on both sides of it is a gap.
BREAK_SHARE = 0.2
# benchmarks.lesions. Chance makes short, weak runs, so a run without a gap counts only if it is this long, and has
# this mean score.
MIN_STRETCH_MM = 8.0
STRONG_ALIGNMENT = 0.38
# benchmarks.lesions. A gap says that fibres are absent only where the score is under this share of its threshold.
ABSENT_SHARE = 0.75
# benchmarks.lesions: how far distortion and partial volume move the joint between two segments.
JOINT_MM = 4.0

# benchmarks.calibration. Chance adds up along a path as a random walk does, so this grows with the root of the length.
EVIDENCE_AT_25_MM = 0.75
# benchmarks.tumours. A crossing, or a large bundle beside the nerve, turns many walkers aside however well the nerve
# is seen. A segment that is aligned throughout needs this share of the evidence.
ALIGNED_EVIDENCE_FACTOR = 1 / 3
# benchmarks.nerves_real: lines of 15 mm through grey matter earn 0.5. A nerve of one segment has no other to fail.
LONE_SEGMENT_EVIDENCE = 1.0
# benchmarks.calibration. What a voxel of white matter has in every direction if its fibres point anywhere: 1 / 4π.
# Both amplitudes hold for voxels of up to REFERENCE_VOXEL_MM, and fall as larger ones dilute the nerve.
MIN_AMPLITUDE = 0.08
MIN_STRETCH_AMPLITUDE = 0.05
REFERENCE_VOXEL_MM = 2.1
# benchmarks.schwannomas. A nerve on a capsule is a film that fills little of any voxel, and the best of many paths.
# The brain beside it hides its alignment, so its gaps are found by amplitude.
FILM_AMPLITUDE = 0.048
FILM_GAP_AMPLITUDE = 0.018
FILM_EVIDENCE_FACTOR = 2.0
# benchmarks.nerves: the amplitude between a nerve and its neighbour, as a share of the lower of the two.
MAX_VALLEY = 0.85
# benchmarks.thin_nerves_astray: the prominence that a cisternal nerve needs, over lines this far from it. It takes the
# place of MIN_AMPLITUDE, which the edge of the pons passes and a thin nerve may not.
MIN_PROMINENCE = 0.15
RING_MM = 3.5
# The share of a segment's path that must lie in the scan.
MIN_COVERAGE = 0.95

# benchmarks.lesions set those below, on the intact scans. They never decide support, only what its absence means.
# The signal under which a place is a void, and the share of a segment in voids that makes all of it unsure.
VOID_SIGNAL = 0.35
VOID_SHARE = 0.25
# Signal that exceeds pure fluid's by this factor has piled up.
PILE_UP_OVER_FLUID = 1.3
# The chiasm lies in fluid. If its region has less signal than this, the chiasm is somewhere else; and if that is also
# under this share of a band close by, it has piled up there.
CISTERN_SIGNAL = 1.25
CISTERN_SHARE_OF_BAND = 0.4
# How much of each nerve and of each tract goes with a chiasm that has piled up.
PILED_NERVE_MM = 25.0
PILED_TRACT_MM = 8.0
# The contrast-to-noise ratio that a healthy nerve must have at a place for its absence there to be believed.
MIN_CONTRAST_TO_NOISE = 6.0
# benchmarks.misplacing: how far the region of a chiasm is moved, along each axis, before it is called not found.
SECOND_LOOK_MM = 2.0
# benchmarks.thin_nerves_astray: the same for all the regions of a cisternal nerve.
CISTERNAL_SECOND_LOOK_MM = 4.0
# The acquired voxel size above which a healthy chiasm can fade out.
CHIASM_VOXEL_MM = 2.7
