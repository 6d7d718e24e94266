"""A full disk, without privileges."""

import os
import sys
from contextlib import contextmanager
from unittest import mock

import pytest


@contextmanager
def disk_full_at(size):
    """Let no file of this process or its children grow past `size` bytes."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with (  # Python would cut its bytecode files short, and later fail to import them.
        mock.patch.object(sys, "dont_write_bytecode", True),
        mock.patch.dict(os.environ, PYTHONDONTWRITEBYTECODE="1"),
    ):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
