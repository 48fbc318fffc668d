"""The thresholds of the quality warnings and of σ, each with what set it."""

# Rules of thumb, which only decide whether a warning is given.
DILUTING_VOXEL_MM = 2.7
LOW_SNR = 5.0
MUCH_MOTION_MM = 5.0
MANY_OUTLIERS = 0.05
# benchmarks.real_scans: the share of a segment that is blank. Scanners blank the air beside the optic canal too.
BLANK_SHARE = 0.25

# benchmarks.sigma: the voxels that a nerve's region needs, and the share of it that must lie in the scan.
SIGMA_MIN_VOXELS = 6
SIGMA_MIN_COVERAGE = 0.8
# benchmarks.sigma. σ is the mean of this band of the region's values: near their top, but clear of any single one.
SIGMA_BAND = (0.75, 0.95)
# benchmarks.sigma. Fat is suppressed and muscle has a short T2, so both are dark in a b0. These are the least b0
# signal as a share of the brain's median, and of the region's upper quartile.
MIN_SHARE_OF_BRAIN = 0.2
MIN_SHARE_OF_NERVE = 0.5
# benchmarks.sigma. A volume is dropped if a nerve has lost this share of its signal, and this many SDs of the others.
DROPOUT_SHARE = 0.3
DROPOUT_DEVIATIONS = 4.0
# benchmarks.sigma. The SD that the nerve's place within the voxels adds to σ, as a share of σ, in voxels of 2 mm.
# It grows with the fourth power of the voxel size.
PARTIAL_VOLUME_SD = 0.06
# benchmarks.sigma, on phantoms with seeds under 900. Healthy nerves differ in calibre, and the fibre signal follows it.
# This SD, as a share of each side's signal, widens the interval of their difference.
HEALTHY_ASYMMETRY_SD = 0.1
# σ is not assessable if its interval is wider than this, which would span both a healthy and a half-wasted nerve.
WIDEST_INTERVAL = 0.3
