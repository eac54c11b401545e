"""The answer for each district, which the overview and the workbook share."""
