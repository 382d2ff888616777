"""The mixed-integer model of whole projects: a convex lower bound on each index, and the rules on purchases."""
