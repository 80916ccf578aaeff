"""Where the public data lies, which is not distributed with raplib."""

import os
from pathlib import Path

import pytest

PUBLIC = Path(
    os.environ.get("RAPLIB_PUBLIC_DATA") or Path(__file__).resolve().parents[2] / "shared/public"
)
needs_data = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason=f"the public data is absent from {PUBLIC}; set RAPLIB_PUBLIC_DATA"
)
