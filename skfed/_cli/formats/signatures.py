"""Tell a file's format from its first bytes."""

import bz2
import gzip
import re
from pathlib import Path
from typing import Any

from ..errors import CommandError

_READ = {
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "NPY": rb"\x93NUMPY",
    "NIfTI": rb".{344}n\+1\0|.{4}n\+2\0",
    "MRC": rb".{208}MAP[ \0]",
}
_PACKERS: dict[type, str] = {gzip.GzipFile: "gzip", bz2.BZ2File: "bzip2"}

_BIO_FORMATS = "convert it to OME-TIFF with Bio-Formats: bfconvert INPUT out.ome.tif"
_EDITOR = "convert it to PNG or TIFF, as with ImageMagick: magick INPUT out.png"
_NIBABEL = "convert it to NIfTI with nibabel: nib-convert INPUT out.nii.gz"
_ZARR = "convert it with xarray's to_zarr, or save one array of it with numpy.save"
_OTHERS = {
    "DICOM": (rb".{128}DICM", "convert it to NIfTI with dcm2niix: dcm2niix FOLDER"),
    "Zeiss CZI": (rb"ZISRAWFILE", _BIO_FORMATS),
    "Nikon ND2": (rb"\xda\xce\xbe\x0a", _BIO_FORMATS),
    "Leica LIF": (rb"\x70\0\0\0.{4}\x2a", _BIO_FORMATS),
    "Gatan DM": (rb"\0\0\0(\x03.{4}|\x04.{8})\0\0\0\x01", _BIO_FORMATS),
    "NRRD": (rb"NRRD000", _BIO_FORMATS),
    "OME-XML": (rb".*<OME[ >]", "name one of the TIFF files that it describes"),
    "Analyze or two-file NIfTI": (rb"\x5c\x01\0\0|\0\0\x01\x5c|.{4}ni2\0", _NIBABEL),
    "FreeSurfer MGH": (rb"\0\0\0\x01(\0\0..){4}\0\0\0[\0-\x04]", _NIBABEL),
    "ENVI": (rb"ENVI\s", "convert it to GeoTIFF: gdal_translate INPUT out.tif"),
    "HDF5": (rb"\x89HDF\r\n\x1a\n", _ZARR),
    "netCDF": (rb"CDF[\x01\x02\x05]", _ZARR),
    "FITS": (rb"SIMPLE  =", "save astropy.io.fits.getdata(INPUT) with numpy.save"),
    "ZIP or NPZ": (rb"PK\x03\x04", "unpack it, and name a file or folder in it"),
    "GIF": (rb"GIF8[79]a", _EDITOR),
    "BMP": (rb"BM.{4}\0{4}", _EDITOR),
    "WebP": (rb"RIFF.{4}WEBP", _EDITOR),
    "HEIF or AVIF": (rb".{4}ftyp(hei[cx]|mif1|avif)", _EDITOR),
    "JPEG 2000": (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", _EDITOR),
    "JPEG XL": (rb"\0\0\0\x0cJXL |\xff\x0a", _EDITOR),
    "Netpbm": (rb"P[1-7]\s+[#\dW]", _EDITOR),
    "OpenEXR": (rb"\x76\x2f\x31\x01", _EDITOR),
}


def identify(path: Path) -> str | None:
    """Return the name of a format that is read. Raise for one that is only known."""
    with unzipped(path) as file:
        start, packer = file.read(1024), _PACKERS.get(type(file))
    if not start:
        raise CommandError("it is empty")
    for name, pattern in _READ.items():
        if re.match(pattern, start, re.DOTALL):
            if packer and name not in ("NIfTI", "MRC"):
                raise CommandError(f"it is a {name} file; unpack it with {packer} -d")
            return name
    # NIfTI begins with the length of its header, and has its signature at the end.
    if len(start) < 348 and start[:4] in (b"\x5c\x01\0\0", b"\0\0\x01\x5c"):
        raise ValueError("its header ends early")
    if ".mnc" in path.suffixes:  # Inside, it is netCDF or HDF5.
        raise CommandError(f"skfed does not read MINC files; {_NIBABEL}")
    if path.suffix == ".img" and path.with_suffix(".hdr").is_file():
        with path.with_suffix(".hdr").open("rb") as file:
            start = file.read(1024)  # The pixels alone have no signature.
    for name, (pattern, advice) in _OTHERS.items():
        if re.match(pattern, start, re.DOTALL):
            raise CommandError(f"skfed does not read {name} files; {advice}")
    return None


def unzipped(path: Path) -> Any:
    """Open `path` to read bytes, through gzip or bzip2 if it is so compressed."""
    with path.open("rb") as file:
        start = file.read(10)
    if re.match(rb"BZh\d1AY&SY", start):
        return bz2.open(path)
    return gzip.open(path) if start.startswith(b"\x1f\x8b\x08") else path.open("rb")
