"""M17's stream frames, written from its specification (M17-Project/M17_spec)."""

import numpy as np

from burstbench.dsp.fec import bits_of, convolutional_encode, crc16, golay24, viterbi

PAYLOAD_BITS = 128
SYNC = bits_of(0xFF5D, 16)
TAPS = (0b11001, 0b10111)  # 1 + D^3 + D^4, and 1 + D + D^2 + D^4.
INTERLEAVED = np.array([(45 * x + 92 * x * x) % 368 for x in range(368)])
RANDOMIZER = bits_of(
    0xD6B5E23082FF8462BA4E9690D898DD5D0CC85243911DF86E682F35DA14EACD76198DD580D133871357182D2978C3,
    368,
)
_NUMBER_BITS, _LICH_BITS = 16, 96
_KEPT = np.arange(296) % 12 != 11  # The puncturing pattern P2.
_ALPHABET = " ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-/."
_BROADCAST = b"\xff" * 6
_VOICE_STREAM = 0b101
_META_BYTES = 14


def crc(data: bytes) -> int:
    """M17's CRC-16: polynomial 0x5935, starting from 0xFFFF."""
    return crc16(data, 0x5935, 0xFFFF)


def address(callsign: str) -> bytes:
    """A callsign in base 40, as 6 bytes."""
    value: int = sum(_ALPHABET.index(letter) * 40**at for at, letter in enumerate(callsign))
    return value.to_bytes(6)


def link_setup(callsign: str = "N0CALL") -> bytes:
    """The link setup frame (LSF) of a voice call to everyone."""
    data = _BROADCAST + address(callsign) + _VOICE_STREAM.to_bytes(2) + bytes(_META_BYTES)
    return data + crc(data).to_bytes(2)


def stream_frames(payloads: np.ndarray) -> np.ndarray:
    """384 bits for each row of 128, from the middle of a call."""
    count, setup = len(payloads), link_setup()
    chunks = b"".join(setup[5 * n : 5 * n + 5] + bytes([n << 5]) for n in range(6))
    lich = golay24(np.unpackbits(np.frombuffer(chunks, np.uint8)).reshape(-1, 12))
    numbers = np.unpackbits((np.arange(count) % 0x8000).astype(">u2").view(np.uint8))
    coded = convolutional_encode(np.hstack([numbers.reshape(count, _NUMBER_BITS), payloads]), TAPS)
    combined = np.hstack([np.resize(lich, (count, _LICH_BITS)), coded[:, _KEPT]])
    return np.hstack([np.tile(SYNC, (count, 1)), combined[:, INTERLEAVED] ^ RANDOMIZER])


def payloads_of(soft: np.ndarray) -> np.ndarray:
    """De-randomises, de-interleaves and Viterbi-decodes frames of soft bits (positive for 1)."""
    places = INTERLEAVED[_LICH_BITS:]  # The interleaver is its own inverse.
    coded = np.zeros((len(_KEPT), len(soft)), np.float32)
    coded[_KEPT] = soft.T[len(SYNC) + places] * (1 - 2 * RANDOMIZER[places, None].astype("f4"))
    return viterbi(coded.T, TAPS)[:, _NUMBER_BITS:]
