# Lets the add-on store of Home Assistant take this repository. config.yaml describes the add-on.
name: edge_ocr
