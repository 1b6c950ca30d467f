"""The subcommands of `ftlverify`, one a file. `cli` registers them."""
