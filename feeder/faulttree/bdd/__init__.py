"""Binary decision diagrams, and the exact probability and minimal cut sets that they give."""
