"""What the readers of RAW, IIDM and UCTE files share, and the last of those."""
