"""The radial engine: what each fault does, and the indices that follow. docs/method.md gives the rules."""
