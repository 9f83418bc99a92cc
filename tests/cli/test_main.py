import subprocess
import sys

import pytest

import rtgamma
from rtgamma.cli.main import COMMANDS, build_parser, main


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_and_takes_json(name, capsys):
    with pytest.raises(SystemExit) as exit_:
        main([name, "--help"])
    assert exit_.value.code == 0 and "--json" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("typed", "nearest", "another"),
    [
        ("analyze f --protcol x", "--protocol", "--max-trials"),
        ("analyze f --protcol=x", "--protocol", "--max-trials"),
        ("analyze -protocol x f", "--protocol", "--max-trials"),
        ("screen --subjct P01", "--subject", "--confirm"),  # and not "--subject is required"
        ("analyse f", "analyze", "doctor"),
        ("--verison", "--version", "--help"),
        ("inspect f --electrodes Dry", "dry", "gel"),
        ("analyze f --headset unicron", "unicorn", "Choose from"),
    ],
)
def test_a_mistyped_word_gets_the_nearest_and_the_choices(typed, nearest, another, capsys):
    with pytest.raises(SystemExit) as exit_:
        main(typed.split())
    out, err = capsys.readouterr()
    assert (exit_.value.code, out) == (2, "")
    assert f"Did you mean {nearest}?" in err and another in err


def test_a_word_like_no_option_gets_no_guess(capsys):
    with pytest.raises(SystemExit):
        main(["doctor", "--zzzzzzzz"])
    err = capsys.readouterr().err
    assert "Did you mean" not in err and "--device" in err


def test_an_option_before_the_command_is_not_called_mistyped(capsys):
    with pytest.raises(SystemExit):
        main(["--json", "doctor"])
    assert "Give the command first" in capsys.readouterr().err


def test_values_may_begin_with_a_dash():
    words = ["analyze", "--montage=-,Cz", "--sfreq", "-1", "--stream", "-a b", "--", "--odd.xdf"]
    args = build_parser("analyze").parse_args(words)
    assert (args.montage, args.sfreq, args.stream) == (["-", "Cz"], -1, "-a b")
    assert [path.name for path in args.files] == ["--odd.xdf"]


def imported_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stderr.split()
    )


def test_help_imports_no_library():
    modules = imported_by(
        "from rtgamma.cli.main import build_parser; build_parser(None).print_help()"
    )
    assert "argparse" in modules and "numpy" not in modules


def test_a_live_run_starts_without_the_heavy_libraries():
    modules = imported_by(
        "import rtgamma.cli.terminal_session, rtgamma.live.analysis_process\n"
        "import rtgamma.live.presenter_process\n"
        "from rtgamma.protocols.catalog import paradigms; paradigms()"
    )
    assert not modules & {"mne", "matplotlib", "pandas", "sklearn", "psychopy", "bokeh"}


def test_the_public_interface_is_all_there():
    assert all(getattr(rtgamma, name) for name in rtgamma.__all__)
    assert not hasattr(rtgamma, "nonsense")
