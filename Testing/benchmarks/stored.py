"""The stages of a finished case."""

from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.case import stages


def stored(case, stage):
    return stages.StageStore(case.folder).require(stage, case.manifest["stages"][stage.name])


def placed_nerve(case):
    return place(load_nerve("optic"), stored(case, stages.REGISTRATION).from_template)
