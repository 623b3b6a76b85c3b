"""Candidates, scenarios and outages from a CSV file, a workbook or a DataFrame."""
