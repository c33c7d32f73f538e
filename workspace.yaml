load_from:
  - python_module:
      module_name: epi_pipeline.definitions
