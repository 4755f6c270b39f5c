import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def gmc(tmp_path, monkeypatch):
    """Run the command as a real process in a scratch folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*args, status=0, stdin=b"", env=None):
        command = [sys.executable, "-m", "gmc_cli", *map(str, args)]
        done = subprocess.run(command, input=stdin, capture_output=True, timeout=120, env=env)
        assert b"Traceback" not in done.stderr, done.stderr.decode()
        assert done.returncode == status, done.stderr.decode()
        return done

    return run
