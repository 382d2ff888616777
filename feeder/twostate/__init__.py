"""Elements that are up or down: what meshes and fault trees share."""
