"""What each command does. pipeline/cli.py imports one only when it is called, so that --help is quick."""
