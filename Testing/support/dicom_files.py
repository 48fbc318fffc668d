"""Writes a volume as a scanner would, and reads exports back by other means than the product's."""

import re
import subprocess
import tarfile

import dcm2niix
import nibabel as nib
import numpy as np
from pydicom import Dataset
from pydicom.dataset import FileMetaDataset
from pydicom.uid import EnhancedMRImageStorage, ExplicitVRLittleEndian, MRImageStorage, generate_uid
from scipy.spatial.transform import Rotation

from cranial_nerve_tract.volume import Grid
from support import DATA

# The RAS directions of a row, a column and the stack.
_AXIAL = np.diag([-1.0, -1.0, 1.0])
ORIENTATIONS = {
    "axial": _AXIAL,
    "sagittal": np.array([[0.0, -1, 0], [0, 0, -1], [-1, 0, 0]]).T,
    "oblique": Rotation.from_euler("xyz", [24, -13, 17], degrees=True).as_matrix() @ _AXIAL,
}


def slices_round(centre, orientation, shape=(90, 102, 44), size=(1.5, 1.3, 1.8)):
    affine = np.eye(4)
    affine[:3, :3] = ORIENTATIONS[orientation] * size
    affine[:3, 3] = centre - affine[:3, :3] @ (np.array(shape) - 1) / 2
    return Grid(shape, affine)


def write_series(folder, volume, *, enhanced=False, intercept=0, **attributes):
    """Slices are stored in a shuffled order, as signed integers."""
    folder.mkdir(parents=True, exist_ok=True)
    lps, size = np.diag([-1.0, -1, 1]) @ volume.affine[:3], volume.grid.voxel_size
    slope = round(float(np.abs(volume.data).max()) / 3000, 6)
    order = np.random.default_rng(0).permutation(volume.data.shape[2])
    pixels = np.rint(volume.data.T[order] / slope).astype("<i2")
    columns, rows = volume.data.shape[:2]
    common = {
        **{"PatientName": "Müller^Zoë", "PatientID": "4711", "SpecificCharacterSet": "ISO_IR 100", "Modality": "MR"},
        **{name: generate_uid() for name in ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID")},
        **{"SeriesNumber": 4, "SeriesDescription": "t1_mprage", "MRAcquisitionType": "3D", "PatientPosition": "HFS"},
        **{"Rows": rows, "Columns": columns, "SamplesPerPixel": 1, "PhotometricInterpretation": "MONOCHROME2"},
        **{"BitsAllocated": 16, "BitsStored": 16, "HighBit": 15, "PixelRepresentation": 1},
    } | attributes

    def groups(index):
        return {
            "PlanePositionSequence": {"ImagePositionPatient": _decimals(lps @ [0, 0, index, 1])},
            "PlaneOrientationSequence": {"ImageOrientationPatient": _decimals((lps[:, :2] / size[:2]).T.ravel())},
            "PixelMeasuresSequence": {"PixelSpacing": _decimals(size[1::-1]), "SliceThickness": f"{size[2]:.4f}"},
            "PixelValueTransformationSequence": {"RescaleSlope": slope, "RescaleIntercept": intercept},
        }

    if enhanced:
        frames = [{name: [_dataset(values)] for name, values in groups(index).items()} for index in order]
        shared = {name: frames[0][name] for name in ("PlaneOrientationSequence", "PixelMeasuresSequence")}
        own = [_dataset({name: one for name, one in frame.items() if name not in shared}) for frame in frames]
        parts = {"SharedFunctionalGroupsSequence": [_dataset(shared)], "PerFrameFunctionalGroupsSequence": own}
        _save(folder / "all", EnhancedMRImageStorage, common | parts | {"NumberOfFrames": len(order)}, pixels)
        return folder
    for number, index in enumerate(order):
        flat = {name: value for values in groups(index).values() for name, value in values.items()}
        _save(folder / f"IM{number}", MRImageStorage, common | flat | {"InstanceNumber": index + 1}, pixels[number])
    return folder


def write_diffusion_series(folder, scan, *, order="volumes", **attributes):
    """Classic files numbered by `order` ("volumes" or "slices"), with the standard's diffusion attributes."""
    folder.mkdir(parents=True, exist_ok=True)
    lps, size = np.diag([-1.0, -1, 1]) @ scan.image.affine[:3], scan.grid.voxel_size
    columns, rows, slices, volumes = scan.image.data.shape
    common = {
        **{"PatientName": "Müller^Zoë", "PatientID": "4711", "SpecificCharacterSet": "ISO_IR 100", "Modality": "MR"},
        **{name: generate_uid() for name in ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID")},
        **{"SeriesNumber": 7, "SeriesDescription": "dti", "MRAcquisitionType": "2D", "PatientPosition": "HFS"},
        **{"Manufacturer": "Philips", "ImageType": ["ORIGINAL", "PRIMARY", "M_SE", "M", "SE"]},
        **{"Rows": rows, "Columns": columns, "SamplesPerPixel": 1, "PhotometricInterpretation": "MONOCHROME2"},
        **{"BitsAllocated": 16, "BitsStored": 16, "HighBit": 15, "PixelRepresentation": 1},
        **{"PixelSpacing": _decimals(size[1::-1]), "SliceThickness": f"{size[2]:.4f}"},
        "SpacingBetweenSlices": f"{size[2]:.4f}",
        "ImageOrientationPatient": _decimals((lps[:, :2] / size[:2]).T.ravel()),
    } | attributes
    for volume, index in np.ndindex(volumes, slices):
        number = 1 + (volume * slices + index if order == "volumes" else index * volumes + volume)
        own = {
            "InstanceNumber": number,
            "ImagePositionPatient": _decimals(lps @ [0, 0, index, 1]),
            "DiffusionBValue": float(scan.gradients.bvalues[volume]),
            "DiffusionGradientOrientation": (scan.gradients.directions[volume] * [-1, -1, 1]).tolist(),
        }
        pixels = scan.image.data[:, :, index, volume].T.astype("<i2")
        _save(folder / f"DW{number:04}", MRImageStorage, common | own, pixels)
    return folder


def unpacked(name, folder):
    with tarfile.open(DATA / f"dicom/{name}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder / name


def converted(series, scratch):
    """The one image that dcm2niix makes of a folder."""
    scratch.mkdir(parents=True)
    subprocess.run([dcm2niix.bin, "-g", "i", "-z", "n", "-o", scratch, series], check=True, capture_output=True)
    (path,) = scratch.glob("*.nii")
    return nib.load(path)


def brightest_points(image):
    data = np.asarray(image.dataobj)
    return nib.affines.apply_affine(image.affine, np.argwhere(data == data.max()))


def validation_errors(path):
    report = subprocess.run(["dciodvfy", path], capture_output=True, text=True, errors="replace", check=False).stderr
    assert re.search(
        r"^(MRImage|EnhancedMRImage|Segmentation|SurfaceSegmentation|TractographyResults)$", report, re.MULTILINE
    ), report
    return {line for line in report.splitlines() if "Error" in line}


def _decimals(values):
    return [f"{value:.7f}" for value in values]


def _dataset(attributes):
    dataset = Dataset()
    for name, value in attributes.items():
        if value is not None:
            setattr(dataset, name, value)
    return dataset


def _save(path, sop_class, attributes, pixels):
    dataset = _dataset(attributes | {"SOPClassUID": sop_class, "SOPInstanceUID": generate_uid()})
    dataset.add_new("PixelData", "OW", pixels.tobytes())
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dataset.save_as(path, enforce_file_format=True)
