"""The benchmark of `ftlverify bench`. Start at `timings`, which lists what is measured."""
