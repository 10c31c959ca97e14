# The manifest of the Home Assistant add-on. It lies here because the Supervisor builds from the manifest's folder.
name: edge_ocr
slug: edge_ocr
version: "0.2.0"
description: Reads water, gas and electricity meters with a camera, on the device itself.
arch: [aarch64, amd64]
stage: experimental
environment:
  EDGE_OCR_ADD_ON: "1"
ingress: true
ingress_port: 8099
panel_icon: mdi:counter
panel_title: Meters
services: ["mqtt:want"]
homeassistant_api: true  # for its cameras
video: true  # for USB cameras
map: ["addon_config:rw"]  # at /config
