"""PowSyBl's IIDM format, as XML or JSON."""
