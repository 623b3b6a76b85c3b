"""The importer: from a planner's CSV file, workbook or DataFrame to a table in our own columns and units."""
