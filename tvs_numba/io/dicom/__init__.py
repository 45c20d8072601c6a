"""DICOM, through pydicom. The slices of a series are one volume."""
