"""Turns a finished document into files: SVG drawings, HTML, PDF, the workbook and CSV."""
