from pathlib import Path

import pytest

from skfed._cli import main


class Command:
    """Runs ``skfed`` in this process, and insists on success or on a clean failure."""

    def __init__(self, capture):
        self._capture = capture

    def run(self, line, *words):
        """Return the exit status and the captured output."""
        self._capture.readouterr()
        try:
            status = main([*line.split(), *map(str, words)])
        except SystemExit as stop:
            status = stop.code
        return status, self._capture.readouterr()

    def __call__(self, line, *words):
        """Return the captured output of a run that succeeds."""
        status, output = self.run(line, *words)
        assert status == 0, output.err
        return output

    def fails(self, line, *words, status=1):
        """Return the one-line message of a run that fails and changes no file."""
        before = folder_contents()
        actual, output = self.run(line, *words)
        assert actual == status, output.err
        assert output.err.startswith("skfed: ")
        assert output.err.count("\n") == 1, output.err
        assert folder_contents() == before
        return output.err


def folder_contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """The command, in an empty working directory."""
    monkeypatch.chdir(tmp_path)
    return Command(capfd)


@pytest.fixture
def no_work(monkeypatch):
    """Fail the test if filtering starts."""
    monkeypatch.setattr(
        "skfed._cli.run.filter_picture", lambda *_, **__: pytest.fail("work began")
    )
