"""Finds a case's files and turns their bytes into cells: encodings, CSV, workbooks, Parquet and NetCDF."""
