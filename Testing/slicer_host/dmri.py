"""A stand-in for SlicerDMRI's fibre bundle: a model node with that class's three display nodes."""

import logging
from contextlib import contextmanager

import slicer

from . import rules

BUNDLE = "vtkMRMLFiberBundleNode"


class _Listed:
    """Refuses to define a method that SlicerDMRI's class does not have."""

    def __init_subclass__(cls):
        own = {name for name in vars(cls) if name[0].isupper() and not name.isupper()}
        unknown = own - rules.dmri_methods(cls.DMRI_CLASS) - set(dir(cls.__bases__[-1]))
        if unknown and rules.LISTED:
            raise TypeError(f"{cls.DMRI_CLASS} has no {unknown}")

    def IsA(self, name):
        return name == self.DMRI_CLASS or super().IsA(name)


class LineDisplay(_Listed, slicer.vtkMRMLModelDisplayNode):
    DMRI_CLASS = "vtkMRMLFiberBundleLineDisplayNode"
    colours_by_data = False

    def SetColorModeToSolid(self):
        self.colours_by_data = False
        self.SetScalarVisibility(False)
        self.SetActiveScalarName(None)

    def SetColorModeToScalarData(self):
        self.colours_by_data = True
        self.SetScalarVisibility(True)
        self.SetAutoScalarRange(True)
        self._check_range()

    def SetActiveScalarName(self, name):
        super().SetActiveScalarName(name)
        self._check_range()

    def _assigns_array(self):
        return self.colours_by_data

    def _check_range(self):
        """The automatic range reads the named array through a filter, which SlicerDMRI does not always set up."""
        if self.GetActiveScalarName() and self.GetAutoScalarRange() and not self._assigns_array():
            logging.error("Data must be point or cell for vtkDataSet")


class TubeDisplay(LineDisplay):
    DMRI_CLASS = "vtkMRMLFiberBundleTubeDisplayNode"

    def _assigns_array(self):
        return self.colours_by_data and self.GetVisibility()

    def SetTubeRadius(self, radius):
        self.radius = radius

    def SetTubeNumberOfSides(self, sides):
        self.sides = sides


class FiberBundle(_Listed, slicer.vtkMRMLModelNode):
    DMRI_CLASS = BUNDLE

    def CreateDefaultDisplayNodes(self):
        self.displays = [LineDisplay(), TubeDisplay(), slicer.vtkMRMLModelDisplayNode()]
        for index, display in enumerate(self.displays):
            display.SetVisibility(index == 0)
            self.AddAndObserveDisplayNodeID(self.GetScene().AddNode(display).GetID())

    def GetLineDisplayNode(self):
        return self.displays[0]

    def GetTubeDisplayNode(self):
        return self.displays[1]


@contextmanager
def installed():
    """The scene answers Python as if SlicerDMRI had registered its class."""
    scene = slicer.mrmlScene
    is_registered, add_new = scene.IsNodeClassRegistered, scene.AddNewNodeByClass

    def add(kind, name=""):
        if kind != BUNDLE:
            return add_new(kind, name)
        node = FiberBundle()
        node.SetName(name)
        return scene.AddNode(node)

    scene.IsNodeClassRegistered, scene.AddNewNodeByClass = lambda name: name == BUNDLE or is_registered(name), add
    try:
        yield
    finally:
        del scene.IsNodeClassRegistered, scene.AddNewNodeByClass
