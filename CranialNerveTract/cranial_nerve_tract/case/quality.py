"""A case's quality figures in words. Standard library only, so that the Slicer shell can import it."""

from ..measure.records import Quality, voxel_text


def quality_rows(quality: Quality | None) -> list[tuple[str, str]]:
    """Label and text of each figure in case.json's `quality`, which cases of the first release do not have."""
    if not quality:
        return []
    snr, motion, outliers, distortion = quality["snr"], quality["motion"], quality["outliers"], quality["distortion"]
    rows = [("SNR", "not measurable" if snr["b0"] is None else f"{snr['b0']:.0f} at b = 0")]
    if resolution := quality.get("resolution"):
        acquired, stored = voxel_text(resolution["acquired_mm"]), voxel_text(resolution["stored_mm"])
        remarks = [f"stored as {stored}"] * (stored != acquired) + ["measures are diluted"] * resolution["dilutes"]
        rows += [("Voxels", "; ".join([acquired, *remarks]))] if remarks else []
    if motion:
        rows.append(("Motion", f"up to {motion['max_mm']:.1f} mm and {motion['max_degrees']:.1f}°"))
    if outliers:
        rows.append(("Outliers", f"{outliers['slices']} slice(s) replaced ({outliers['share']:.1%})"))
    rows.append(("Distortion", distortion["note"] if distortion else "The corrections were switched off."))
    pairs = {"template": "to the template", "dwi_to_t1": "from b0 to T1"}
    rows.append(("Match", ", ".join(f"{score:.2f} {pairs[name]}" for name, score in quality["registration"].items())))
    return rows
