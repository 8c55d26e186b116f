"""SDR drivers (RTL-SDR, HackRF, SoapySDR, rtl_tcp), behind one Radio interface."""
