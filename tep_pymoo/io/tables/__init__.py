"""The strict reader: from tables in our own columns and units to a case, its scenarios and its outages."""
