"""A case as indexed arrays: its graph, its tree, its protection zones, its ratings and its causes of outage."""
