"""OGC API - Features and vector tiles of the EU noise database, for GIS programs."""
