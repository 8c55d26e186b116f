"""What is asked of a running radio: watching, recording and calibrating."""
