"""The five stages. pipeline/steps.py says what each reads and writes."""
