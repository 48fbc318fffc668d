"""A stand-in for Slicer's DICOM database. As there, a patient is known by a row number, and the rest by UIDs."""

from pathlib import Path

import pydicom
from pydicom.misc import is_dicom
from PySide6 import QtCore


class DicomDatabase(QtCore.QObject):
    SLICER_CLASS = "ctkDICOMDatabase"
    databaseChanged = QtCore.Signal()
    isOpen = True

    def __init__(self):
        super().__init__()
        self._files = []

    def add_folder(self, folder):
        """As importing does, without copying. A file that is there already is passed over."""
        known = {header.SOPInstanceUID for header in self._files}
        for path in sorted(Path(folder).rglob("*")):
            if path.is_file() and is_dicom(path):
                header = pydicom.dcmread(path, stop_before_pixels=True)
                if "SeriesInstanceUID" in header and header.SOPInstanceUID not in known:
                    known.add(header.SOPInstanceUID)
                    self._files.append(header)
        self.databaseChanged.emit()

    def remove_all(self):
        self._files.clear()
        self.databaseChanged.emit()

    def patients(self):
        return list(dict.fromkeys(map(self._patient, self._files)))

    def studiesForPatient(self, patient):
        return list(dict.fromkeys(one.StudyInstanceUID for one in self._files if self._patient(one) == patient))

    def seriesForStudy(self, study):
        return list(dict.fromkeys(one.SeriesInstanceUID for one in self._files if one.StudyInstanceUID == study))

    def filesForSeries(self, series):
        return [str(one.filename) for one in self._files if one.SeriesInstanceUID == series]

    def patientForStudy(self, study):
        return next((self._patient(one) for one in self._files if one.StudyInstanceUID == study), "")

    def fieldForPatient(self, field, patient):
        header = next((one for one in self._files if self._patient(one) == patient), {})
        return str(header.get(field.replace("Patients", "Patient"), ""))

    def fieldForStudy(self, field, study):
        return str(next((one for one in self._files if one.StudyInstanceUID == study), {}).get(field, ""))

    def fieldForSeries(self, field, series):
        return str(next((one for one in self._files if one.SeriesInstanceUID == series), {}).get(field, ""))

    def _patient(self, header):
        first = next(row for row, one in enumerate(self._files) if _identity(one) == _identity(header))
        return str(first + 1)


def _identity(header):
    return header.get("PatientID"), header.get("PatientName")
