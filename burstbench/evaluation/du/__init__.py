"""How much stronger than the interferer the wanted signal must be."""
