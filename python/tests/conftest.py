import importlib
import os
import shutil

import pytest


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(autouse=True)
def program():
    if not shutil.which(os.environ.get("IMRT_PLANNER", "imrt-planner")):
        missing("needs imrt-planner on PATH")


@pytest.fixture
def need():
    def load(module):
        try:
            return importlib.import_module(module)
        except ImportError as error:
            missing(f"needs {module}: {error}")

    return load
