# `make hooks` installs these. They run the programs of .venv, so their versions are those in constraints.txt.
minimum_pre_commit_version: "3.2.0"
default_install_hook_types: [pre-commit, pre-push]
default_stages: [pre-commit]

repos:
  - repo: local
    hooks:
      - id: check-merge-conflict
        name: no conflict markers
        entry: .ci/in-venv check-merge-conflict --assume-in-merge
        language: script
        types: [text]
      - id: check-added-large-files
        name: no large files
        entry: .ci/in-venv check-added-large-files --maxkb 1000
        language: script
      - id: check-toml
        name: valid TOML
        entry: .ci/in-venv check-toml
        language: script
        types: [toml]
      - id: check-yaml
        name: valid YAML
        entry: .ci/in-venv check-yaml
        language: script
        types: [yaml]
      - id: trailing-whitespace
        name: no trailing spaces
        entry: .ci/in-venv trailing-whitespace-fixer
        language: script
        types: [text]
      - id: end-of-file-fixer
        name: one newline at the end
        entry: .ci/in-venv end-of-file-fixer
        language: script
        types: [text]
        # Babel ends a catalogue with a blank line.
        exclude: \.po$
      - id: ruff-check
        name: ruff check
        entry: .ci/in-venv ruff check --fix --force-exclude
        language: script
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .ci/in-venv ruff format --force-exclude
        language: script
        types: [python]

      # These read the whole project, and so wait for a push.
      - id: mypy
        name: mypy
        entry: .ci/in-venv mypy
        language: script
        types: [python]
        pass_filenames: false
        stages: [pre-push]
      - id: lint-imports
        name: layers of imports
        entry: .ci/in-venv lint-imports
        language: script
        types: [python]
        pass_filenames: false
        stages: [pre-push]
