"""The calibrated numbers of the search for a mass and the chiasm. Standard library only."""

from typing import ClassVar

# Confidences, from 0 to 1: from the first the chiasm is `relocated`, and below the second its place is a guess.
SURE_CONFIDENCE, GUESS_CONFIDENCE = 0.7, 0.2
# Set by benchmarks.tumours: what the registration leaves unknown of the chiasm's place before the tumour.
NO_DISPLACEMENT_MM = 2.5
# A definition, not a calibration: a segment this near to the tumour is in contact with it.
CONTACT_MM = 1.5

# Limits to the right, the front and the top, in mm from the chiasm's usual place.
Box = tuple[tuple[int, int], ...]


class EnhancingLimits:
    """Set by benchmarks.real_tumours on its development slabs, with benchmarks.t1_heads as the healthy controls.

    Brightness is 1 in white matter. A gain or cost is for each mm of a ray, unless it is an edge's.
    """

    brightness = 1.08
    largest_cyst_mm2, darkest_cyst = 300, 0.42
    # A mass is detected where a ball in the cistern is this solid, from -1 to 1.
    cistern_mm: Box = ((-4, 4), (-6, 10), (-6, 4))
    solid_in_cistern = 0.2
    seeds_mm: Box = ((-8, 8), (-8, 12), (-8, 7))
    solid_round_click = 0.4

    # The threshold lies this share of the way from the brain's brightness to the mass's.
    brain, threshold_share, highest_threshold, threshold_ramp = 0.9, 0.16, 1.2, 0.15
    bright_gain, cistern_gain, cyst_gain, dark_cost = 1.1, 0.3, 0.6, 0.6
    # Relative to the mass's own brightness: marrow and the sinuses are brighter, and the brain dimmer.
    brighter, brighter_cost, dimmer, dimmer_cost, likeness_ramp = 1.15, 1.6, 0.9, 0.15, 0.2
    # For a slope of 1 per mm, relative to the mass's brightness. The mass's own median slope counts as the second.
    texture_cost, usual_texture = 1.8, 0.03
    # The sella's sides, floor, back and front: mm from the chiasm's usual place, and the cost of passing them.
    walls = ((11.0, 0.12), (20.0, 0.8), (10.0, 0.5), (12.0, 0.3))
    # Each wall gives way by this much for each mm by which the mass's mean radius exceeds the usual one.
    wall_growth, usual_radius_mm = 0.5, 11.0
    base_top_mm, wall_ramp_mm = -2.0, 6.0
    # For a slope of 1 per mm, relative to the mass's brightness.
    falling_edge_gain, rising_edge_gain, steepest_edge = 25.0, 2.0, 0.3
    stiffness = 0.25


class CystLimits:
    """Set by benchmarks.real_tumours on its development slabs and by benchmarks.tumours, with benchmarks.t1_heads as
    the healthy controls. Brightness is 1 in white matter."""

    seeds_mm: Box = ((-6, 6), (-6, 8), (-9, 3))
    # Air is darker than a cyst, and brain is brighter.
    fluid, wall_contrast = (0.25, 0.7), 0.17
    # A rim peaks within this distance. It outshines white matter, or is thin: dimmer, but with something darker beyond.
    rim_mm, bright_rim, thin_rim, rim_contrast = 3.0, 1.08, 1.0, 0.15
    # This share of all directions must end on a rim, and of those that rise more steeply than the sine.
    least_radius_mm, rimmed_share, dome_sine = 2.0, 0.47, 0.3
    other_wall_weight, stiffness = 0.3, 0.25


class UnenhancedLimits:
    """Set by benchmarks.tumours on simulated tumours, with benchmarks.t1_heads as the healthy controls.

    Brightness is 1 in white matter. A pair gives the values between which a property goes from 0 to 1.
    """

    differences = (0.04, 0.14)
    # In brightness per mm: a rough voxel, and a rough place in the template.
    slopes, usual_slopes = (0.03, 0.06), (0.021, 0.051)
    # Of a voxel that is like the template, then unlike it; each rough, then smooth.
    abnormalities = ((-0.3, 0.15), (0.6, 1.15))
    tissue_t1, tissue_b0, bundle_fibres = (0.17, 0.27), (0.3, 0.7), (0.45, 0.75)

    radii_mm = (7.0, 9.0, 12.0, 15.0)
    # The least mean abnormality of a ball, by how far the chiasm is known to have moved.
    shifts_mm, least_strengths = (3.0, 6.5), (0.6, 0.3)
    # A ball touches the pathway near the chiasm, lets it in no deeper than a share of its radius, and reaches for the
    # place that it has left.
    touching_mm, near_chiasm_mm, deepest_path, reach_mm = 4.0, 10.0, 0.6, 8.0
    # Unless the chiasm has moved, a mass must fill this share of what is fluid in the template's cistern.
    cistern_mm: Box = ((-6, 6), (-7, 5), (-7, -1))
    fluid, filled_share = 0.58, 0.25
    # What a path near the chiasm has swept, if it moved this far, short of a gap.
    swept_mm, swept_reach_mm, swept_gap_mm, swept_radius_mm = 6.0, 15.0, 3.5, 2.5

    # Gains for each mm of a ray: of a brightness that is common in the mass, and of abnormality with that and alone.
    common_share, likeness_gain, abnormality_gain, abnormality_alone = 0.12, 0.6, 0.5, (1.4, -0.5)
    barrier_mm, barrier_cost = 1.9, 3.0
    any_edge_gain, faint_edge, steep_edge_gain = 2.0, 0.04, 6.0
    stiffness = 0.4
    # Costs of entering brain that is like the template's, of crossing an edge, and for each mm² beyond a usual size.
    normal_brain_cost, normal_abnormality, crossing_cost = 0.5, 0.3, 6.0
    size_cost, usual_radius_mm = 0.03, 15.0

    # With the T1 alone: where a solid ball may have its centre, its Gaussian size, and the spread of its brightness as
    # a share of a healthy head's there. The heads of benchmarks.t1_protocols have 0.39 or more.
    solid_centres_mm: Box = ((-6, 6), (-6, 6), (-10, 2))
    solid_sigma_mm, solid_spread_share = 2.7, 0.33
    # A T1's contrast is read this far from the chiasm and above it, where the template has this mean and this spread.
    clear_of_mass_mm, above_base_mm, brain_with_fluid, edge_spread = 20.0, 3.0, 0.45, 0.12


class ArchLimits:
    """Set by benchmarks.real_tumours, on the model-labelled chiasms of its development slabs. Costs are log odds."""

    # Brightness is 1 in white matter: the chiasm's fades in between the first two, and out between the last.
    brightness, full_contrast = (0.4, 0.6, 1.1, 1.35), 0.25
    bright_mass, on_mass_share = 1.2, 0.5
    bends_per_mm, tilts = (0.0, 0.03, 0.06, 0.09), (-0.2, 0.0, 0.2)
    arch_gain = 6.0
    # How far the expected place follows the warp to the right and the front, and the spreads to there and downwards.
    warp_shares, forwards_mm, spreads_mm = (0.5, 0.7), -1.0, (1.2, 3.0, 1.5)
    rise_cost = 0.25
    # By mm from the mass's surface, and by mm below its top in a column of these half-widths.
    off_surface_costs = ((-8.0, 1.0, 2.0, 6.0), (10.8, 0.0, 0.0, 1.2))
    column_mm, below_top_costs = (2, 4), ((1.0, 7.0), (0.0, 3.6))
    # Set by benchmarks.tumours: a fine T1 shows the nerves and tracts too, so where masses usually push counts less.
    # Its warp follows the chiasm more closely than a slab's.
    prior_in_fine_t1, warp_shares_in_fine_t1 = 0.3, (1.0, 1.0)
    peak_mm, distinct_mm = 4.0, 5.0
    # Confidence is 1 with this share of the odds within reach, and an arch this clear.
    within_mm, clear_share, clear_arch = 3.0, 0.8, 0.6


class SearchLimits:
    """Set by benchmarks.tumours on simulated tumours. Gains and costs are in units of a knot's score."""

    # Brightness is 1 in white matter: a band's fades in between the first two, and out between the last.
    band_brightness, band_contrast = (0.5, 0.78, 1.08, 1.25), 0.25
    flat_band, unknown_band = 0.2, 0.5
    band_gain, fibre_gain, both_gain = 0.4, 0.75, 0.45
    # Fibres that fill this share of a voxel earn all there is, so that the brain's bundles earn no more than a nerve.
    full_fibres = 0.33
    # For each mm² by which a knot moves unlike its neighbour, and an arm's end unlike the registration.
    stiffness, end_stiffness = 0.075, 0.06
    cost_in_mass, mass_rim_mm = 1.5, 0.5
    # The difference of score that makes a place e times less likely.
    softness = 2.0
    distinct_mm, ridge_mm, pull_gain = 5.0, 9.0, 3.0
    # For each mm² by which a place lies across the warp's direction.
    across_cost, far_across_mm, least_shift_mm = 0.07, 8.0, 3.0


class DecisionLimits:
    """Set by benchmarks.tumours and benchmarks.tumour_controls, unless another is named."""

    # Healthy chiasms lie up to this far from the usual place, and their warp moves them by less than the second.
    displaced_mm, followed_mm = 5.5, 3.5
    # Score over the usual place's: enough to believe a shift, to confirm it on the T1, and more than distortion gives.
    clear_gain, clear_gain_on_t1, plain_gain = 3.0, 1.0, 8.0
    # With the T1 alone and no mass in sight, either of these makes the chiasm's place unsure: this gain at a displaced
    # place, or this much warp. The heads of benchmarks.t1_heads reach 1.1, and 5.4 mm.
    lone_gain_on_t1, lone_warp_mm = 1.5, 6.0
    usual_reach_mm, same_place_mm, other_place_mm = 2.0, 3.0, 5.0
    # The least error of the atlas that is worth mending.
    missed_mm = 1.5
    beside_mm, room_mm, sellar_click_mm = 8.0, 1.2, 30.0
    # What a healthy chiasm has: of the score's weight round it, and of fibres in its weakest arm.
    clear_share, clear_fibres = 0.7, 0.22
    # Confidence is multiplied by this where the T1, the fibres or a mass is missing.
    one_witness = 0.5
    # Set by benchmarks.real_tumours. The longest side of a T1's voxels: up to which it shows the nerves and tracts
    # well, at all, and the chiasm's place to 3 mm. Beyond that, confidence is multiplied by `rough_t1`.
    fine_t1_mm, thickest_bands_mm, thickest_sure_mm, rough_t1 = 1.6, 2.5, 5.5, 0.65
    smallest_mass_mm3: ClassVar = {"detected": 500, "clicked": 50}
