"""Time-domain simulation of a radio contact (QSO) among transmitting devices."""
