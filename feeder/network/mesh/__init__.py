"""The mesh engine: failure effects and minimal cut sets. `mesh` reports them, and a meshed top rests on them."""
