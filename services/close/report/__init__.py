"""The month's report: its content, and that content as a PDF or a workbook."""
