from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import outside

settings.register_profile(
    "seeded",
    derandomize=True,
    phases=[Phase.explicit, Phase.generate],
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _show_missing_programs(subtests):
    outside.subtests = subtests


@pytest.fixture(scope="session")
def shared():
    """The folder of real footage beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "clips").is_dir():
        pytest.skip("no ../shared folder of real footage")
    return folder
