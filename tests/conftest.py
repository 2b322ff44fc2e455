from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """Real media and motion capture, which may not be shipped: kept in a folder beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "media").is_dir():
        pytest.skip("no real media beside the repository")
    return folder
