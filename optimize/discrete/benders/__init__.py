"""Solves that model by Benders decomposition. The engine evaluates every plan that it proposes."""
