import functools
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from xlcredit.results import Annotated
from xlcredit.warning_codes import CodedWarning

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# A workbook is millions of small objects, which the collector would otherwise scan again and again.
gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def scratch_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache."""
    os.environ["XLCREDIT_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def every_warning_has_a_code():
    """mypy holds this too, except where a value is typed Any."""

    def checked(construct):
        @functools.wraps(construct)
        def construct_and_check(result, *args, **keywords):
            construct(result, *args, **keywords)
            for warning in result.warnings:
                assert isinstance(warning, CodedWarning), f"this warning has no code: {warning}"

        return construct_and_check

    with pytest.MonkeyPatch.context() as patch:
        for kind in Annotated.__subclasses__():
            patch.setattr(kind, "__init__", checked(kind.__init__))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of public reference data beside the checkout. Tests that need it are skipped without it."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("no reference data beside the checkout")
    return folder
