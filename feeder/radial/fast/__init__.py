"""The fast paths, which work out all faults at once on arrays. Each must agree with `feeder.radial.definition`."""
