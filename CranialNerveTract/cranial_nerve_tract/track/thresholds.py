"""The calibrated thresholds that decide whether a segment is supported, each with the benchmark that set it.

Evidence is in log10 units. Amplitude and alignment are in FOD units, in which a voxel of white matter integrates to 1.
"""

# benchmarks.calibration. Chance adds up along a path as a random walk does, so this grows with the root of the length.
EVIDENCE_AT_25_MM = 0.75
# benchmarks.nerves_real: lines of 15 mm through grey matter earn 0.5. A nerve of one segment has no other to fail.
LONE_SEGMENT_EVIDENCE = 1.0
# What a voxel of white matter has in every direction if its fibres point anywhere: 1 / 4π.
MIN_AMPLITUDE = 0.08
# benchmarks.calibration
GAP_AMPLITUDE = 0.03
# What a single bundle of GAP_AMPLITUDE has.
GAP_ALIGNMENT = 0.01
# benchmarks.tumours. A crossing turns many walkers aside however well it is seen, above all where a tumour has bent it.
UNBROKEN_ALIGNMENT = 0.02
UNBROKEN_CROSSING_FACTOR = 1 / 3
# benchmarks.schwannomas. A nerve on a capsule is a film that fills little of any voxel, and the best of many paths.
STRETCHED_AMPLITUDE_FACTOR = 0.6
STRETCHED_EVIDENCE_FACTOR = 2.0
# benchmarks.nerves: the amplitude between a nerve and its neighbour, as a share of the lower of the two.
MAX_VALLEY = 0.85
# The share of a segment's path that must lie in the scan.
MIN_COVERAGE = 0.95
