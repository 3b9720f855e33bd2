"""The rollwalk command and its subcommands."""
