import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def gmc(tmp_path, tmp_path_factory, monkeypatch):
    """Run the command as a real process in a scratch folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))

    def run(*args, status=0, stdin=b"", env=None):
        command = [sys.executable, "-m", "gmc_cli", *map(str, args)]
        env = {"PYTHONPATH": str(Path(__file__).parents[1])} | (env or dict(os.environ))
        done = subprocess.run(command, input=stdin, capture_output=True, timeout=120, env=env)
        assert b"Traceback" not in done.stderr, done.stderr.decode()
        assert done.returncode == status, done.stderr.decode()
        return done

    return run
