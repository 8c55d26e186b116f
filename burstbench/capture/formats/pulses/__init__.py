"""Files of pulse widths without IQ, which only `twin` reads."""
