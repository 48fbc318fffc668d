# The hooks use the project's own environment, which `make lint` sets up, so that they agree with CI.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format
        language: system
        types: [python]
      - id: layers
        name: layers
        entry: .venv/bin/lint-imports --no-cache
        language: system
        files: ^CranialNerveTract/cranial_nerve_tract/
        pass_filenames: false
