"""What `export` writes: layers, styles, the QGIS project, maps and the report."""
