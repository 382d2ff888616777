"""The rows of the options table: what each acts on, the projects that they form, and their checks."""
