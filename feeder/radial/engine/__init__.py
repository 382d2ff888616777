"""The engine, which sends each fault to a fast path or to the definition, and yields the interruptions."""
