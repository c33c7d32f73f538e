# For `dagster dev` in this folder. `epi-pipeline ui` uses the home's own instance.
telemetry:
  enabled: false
nux:
  enabled: false
