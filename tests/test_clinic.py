import runpy
from pathlib import Path

from benchmarks.decisions import Inline


def test_the_clinic_gets_one_answer(capsys):
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "clinic.py"))
    choice, figures = example["main"](executor=Inline(), workers=1)
    assert (
        choice.reached and choice.best == "more doctors" and str(choice) in capsys.readouterr().out
    )
    # A visit takes 4 + 10 + 0.7 * 15 minutes if nobody waits.
    assert figures.reached and 24.5 < figures.interval["visit"].low < 35 and figures.runs < 100
