"""One signal written as each tool writes it."""

import gzip
import io
import json
import struct
import tarfile
import zipfile
import zlib

import numpy as np
import soundfile

from tests.signals import encode, fsk, noise, scene

RATE_HZ = 250_000
IQ = scene(noise(0.2, RATE_HZ, -42), RATE_HZ, (0.1, fsk(0.02, RATE_HZ, 10e3, -10)))


def wav(subtype="PCM_16", container="WAV", auxi=None):
    buffer = io.BytesIO()
    soundfile.write(buffer, IQ.view(np.float32).reshape(-1, 2), RATE_HZ, subtype, format=container)
    data = buffer.getvalue()
    chunk = b"auxi" + struct.pack("<I", len(auxi)) + auxi if auxi else b""
    return data.replace(b"data", chunk + b"data", 1)


def sigmf_meta(datatype="ci16_le", captures=None, **fields):
    fields = {
        "core:datatype": datatype,
        "core:sample_rate": RATE_HZ,
        "core:version": "1.2.0",
    } | fields
    captures = captures or [{"core:sample_start": 0, "core:frequency": 433.92e6}]
    return json.dumps({"global": fields, "captures": captures, "annotations": []}).encode()


def tar(files, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def iq_tar(volts):
    xml = f"""<?xml version="1.0" encoding="UTF-8"?><RS_IQ_TAR_FileFormat fileFormatVersion="1">
    <Samples>{len(IQ)}</Samples><Clock unit="Hz">{RATE_HZ}</Clock><Format>complex</Format>
    <DataType>float32</DataType><ScalingFactor unit="V">{volts}</ScalingFactor>
    <DataFilename>a.complex.1ch.float32</DataFilename></RS_IQ_TAR_FileFormat>"""
    return tar({"a.xml": xml.encode(), "a.complex.1ch.float32": encode(IQ, "cf32")})


def sdriq(bits):
    """As SDRangel's File Input manual lays it out."""
    header = struct.pack("<IQQII", RATE_HZ, 433_920_000, 1_700_000_000_000, bits, 0)
    codes = np.round(IQ.view(np.float32) * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + codes.tobytes()


CU8, CS8, CS16, CF32 = (encode(IQ, kind) for kind in ("cu8", "cs8", "cs16", "cf32"))
PAIR = {"a/a.sigmf-meta": sigmf_meta(), "a/a.sigmf-data": CS16}
_HEADED = [{"core:sample_start": 0, "core:frequency": 433.92e6, "core:header_bytes": 6}]
_URH = "RTL-SDR-20240101_120000-433_920MHz-250KSps-1MHz"
_XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="433920000"/></SDR-XML-Root>'

# The first name of each is the one to open.
FILES = [
    {"g001_433.92M_250k.cu8": CU8},
    {"FOB_433.92MHZ_250KSPS.CS8": CS8},
    {"fob_433920kHz_0.25Msps.cs16": CS16},
    {"fob_433.92m_250k.cf32.gz": gzip.compress(CF32)},
    {"fob_433.92M_250k.cfile": CF32},
    {"fob_433.92M_250k.fc32": CF32},
    {"fob_433.92M_250k.bin": CU8},
    {"hackrf_433.92M_250k.iq": CS8},
    {"gfile001.data": CU8},
    {"gqrx_20240101_120000_433920000_250000_fc.raw": CF32},
    {f"{_URH}.complex": CF32},
    {f"{_URH}.complex16s": CS8},
    {f"{_URH}.complex16u": CU8},
    {f"{_URH}.complex32s": CS16},
    {f"{_URH}.complex32u": encode(IQ, "cu16")},
    {"BBD_0001.C16": CS16, "BBD_0001.TXT": b"sample_rate=250000\r\ncenter_frequency=433920000\r\n"},
    {"bbd.c8": CS8, "BBD.TXT": "center_frequency=433920000\nsample_rate=250000".encode("utf-16")},
    {"SDRSharp_20240101_120000Z_433920000Hz_IQ.wav": wav("PCM_U8")},
    {"HDSDR_20240101_120000Z_433920kHz_RF.WAV": wav("PCM_24")},
    {"baseband_433920000Hz_12-00-00_01-01-2024.wav": wav("FLOAT", "RF64")},
    {"sdruno.wav": wav(auxi=bytes(32) + struct.pack("<I", 433_920_000) + bytes(128))},
    {"console.wav": wav(auxi=_XML.encode("utf-16-le"))},
    {"a.sigmf-meta": sigmf_meta("cu8"), "a.sigmf-data": CU8},
    {"A.SIGMF-DATA": CF32, "A.SIGMF-META": b"\xef\xbb\xbf" + sigmf_meta("cf32_le")},
    {
        "a.sigmf-meta": sigmf_meta("ci16_be"),
        "a.sigmf-data": np.frombuffer(CS16, "i2").byteswap().tobytes(),
    },
    {"a.sigmf-meta": sigmf_meta("cf32_le", _HEADED), "a.sigmf-data": b"header" + CF32},
    {"a.sigmf": tar(PAIR)},
    {"a.sigmf.gz": tar(PAIR, "w:gz")},
    {"a.sigmf.xz": tar(PAIR, "w:xz")},
    {"a.sigmf.zip": zipped(PAIR)},
    {"a16.sdriq": sdriq(16)},
    {"a24.SDRIQ": sdriq(24)},
    {f"{_URH}.coco": tar({"tmp/tmpfile": CF32}, "w:bz2")},
]


def put(folder, files):
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return folder / next(iter(files))
