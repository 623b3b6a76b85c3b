"""One file for each kind of investment. Whatever subclass of `Kind` stands in this folder is on offer."""
