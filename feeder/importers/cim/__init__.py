"""The Common Information Model as RDF XML: distribution CIM and CGMES."""
