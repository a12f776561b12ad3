"""The report's language: its catalogues, and how numbers, periods and names are written."""
