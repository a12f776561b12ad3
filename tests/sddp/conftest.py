import pytest

from forebay.sddp.checkpoint import Checkpoint
from planning import CASES, bushy_problem, prepare


@pytest.fixture(scope="session")
def mixed():
    _, _, models, process = prepare(CASES / "mixed")
    return models.problem, process


@pytest.fixture(scope="session")
def bushy():
    return bushy_problem()


@pytest.fixture
def checkpoint(tmp_path, monkeypatch):
    """Keeps the progress that the first sweep to pass 30 iterations had made."""
    save = Checkpoint.save

    def save_once(self, task, progress):
        if len(progress.history) > 30 and not self.path.exists():
            save(self, task, progress)

    monkeypatch.setattr("forebay.sddp.train._SECONDS_BETWEEN_CHECKPOINTS", 0)
    monkeypatch.setattr(Checkpoint, "save", save_once)
    return Checkpoint(tmp_path / "checkpoint.nc")
