"""CYME's text export."""
