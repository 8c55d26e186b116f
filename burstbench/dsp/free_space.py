"""Free-space path loss, which turns a received level into an EIRP."""

import math

SPEED_OF_LIGHT_M_PER_S = 299_792_458.0


def free_space_loss_db(frequency_hz: float, distance_m: float) -> float:
    """20 log(4 pi d / wavelength), ITU-R P.525. It holds in the far field only."""
    return 20 * math.log10(4 * math.pi * distance_m * frequency_hz / SPEED_OF_LIGHT_M_PER_S)


def in_far_field(frequency_hz: float, distance_m: float) -> bool:
    """Whether the distance is two wavelengths or more, which suits small antennas."""
    return distance_m >= 2 * SPEED_OF_LIGHT_M_PER_S / frequency_hz
