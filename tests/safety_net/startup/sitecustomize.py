"""Make sure that every process of a record imports ftlverify from the checkout being recorded.

This folder is on PYTHONPATH during a record, so Python runs this file when a worker starts too.
"""

import os
import sys
from pathlib import Path


class CheckoutGuard:
    """An import hook that logs the origin of ftlverify, and refuses a module from elsewhere."""

    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] != "ftlverify":
            return None
        specs = (f.find_spec(name, path, target) for f in sys.meta_path if f is not self)
        spec = next(filter(None, specs), None)
        if spec is None or spec.origin is None:
            return spec
        origin = Path(spec.origin).resolve()
        is_inside = origin.is_relative_to(os.environ["SAFETY_NET_CHECKOUT"])
        is_own = is_inside and "site-packages" not in origin.parts
        if name == "ftlverify" or not is_own:
            with open(os.environ["SAFETY_NET_IMPORT_LOG"], "a", encoding="utf-8") as log:
                log.write(f"{'own' if is_own else 'foreign'} {origin}\n")
        if not is_own:
            raise ImportError(f"{name} comes from {origin}, which is not the checkout's source")
        return spec


sys.meta_path.insert(0, CheckoutGuard())
