"""`doctor --test`: the self-test of an attached SDR."""
