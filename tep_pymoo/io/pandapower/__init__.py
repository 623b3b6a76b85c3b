"""pandapower nets, in and out. Importing pandapower takes seconds, so this file imports nothing."""
