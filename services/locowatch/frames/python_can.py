"""python-can, imported without its MF4 support.

Where asammdf is installed, `import can` loads it, and pandas and pyarrow with it: over 100 MB that an
onboard agent cannot spare. Use `from locowatch.frames.python_can import can` instead.
"""

import sys

_hidden = "asammdf" not in sys.modules
if _hidden:
    sys.modules["asammdf"] = None  # type: ignore[assignment]
try:
    import can
finally:
    if _hidden:
        del sys.modules["asammdf"]

__all__ = ["can"]
