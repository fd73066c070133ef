import pytest

from hostpara.cli import main


@pytest.fixture
def command(capsys):
    """Runs the command in this process, and gives its exit status, output and errors."""

    def call(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, *capsys.readouterr()

    return call
