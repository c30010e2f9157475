"""The five stages. pipeline/running/steps.py says what each reads and writes."""
