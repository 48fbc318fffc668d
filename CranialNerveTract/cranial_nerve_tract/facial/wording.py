"""The position on the capsule in words. Standard library only, so that the Slicer shell can import it."""

from .records import CapsulePosition


def position_title(position: str) -> str:
    side, level = position.split("_")
    return f"{side} pole" if level == "pole" else f"{side} surface, {level} third"


def capsule_sentence(found: CapsulePosition) -> str:
    """For one side's entry under `capsule` in result.json."""
    tumour = f"a tumour of {found['diameters']['largest']:.0f} mm (size group {found['size_group']})"
    if not found["position"]:
        return f"No supported course was found round {tumour}."
    share = found["shares"][found["position"]]
    doubt = " Many go another way: review them, and place the passage." if found["ambiguous"] else ""
    if found.get("one_shell"):
        doubt = " With one shell, the brain behind a tumour can pass for the nerve: review it."
    return f"On the {position_title(found['position'])}, of {tumour}, with {share:.0%} of the streamlines.{doubt}"
