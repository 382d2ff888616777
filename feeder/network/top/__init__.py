"""A meshed top, replaced by a tree with the outages that the mesh engine finds for it."""
