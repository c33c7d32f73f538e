# For `dagster dev` in this folder. `epi-pipeline ui` uses the home's own instance.
telemetry:
  enabled: false
python_logs:
  python_log_level: INFO
run_retries:
  enabled: true
nux:
  enabled: false
