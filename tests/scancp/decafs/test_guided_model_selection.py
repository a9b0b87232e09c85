import io
import tempfile

import pytest

import scancp
from scancp.decafs import data_rwar, guided_model_selection

Y = data_rwar(300, 0.2, 1, 0.4, "updown", 3, 15, seed=0).y


@pytest.fixture(autouse=True)
def temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def test_a_choice_by_argument_prints_a_call_that_repeats_it(capsys, tmp_path):
    detector = guided_model_selection(Y, model="AR", beta=25)
    lines = capsys.readouterr().out.splitlines()
    repeated = eval(lines[-1], {"scancp": scancp, "data": Y})
    assert (detector.sd_eta_, detector.beta) == (0, 25)
    assert repeated.objective == detector.predict_result(Y).objective
    assert [line.split()[1:] for line in lines if line.startswith("beta=22.8")] == [["2", "2", "2"]]
    assert not list(tmp_path.iterdir())


def test_a_wrong_answer_in_the_terminal_is_asked_again(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("sys.stdin", io.StringIO("arma\nrw\nmany\n-1\n30\n"))
    detector = guided_model_selection(Y)
    printed = capsys.readouterr().out
    assert detector.get_params() == {"sd_eta": None, "sd_nu": None, "phi": 0, "beta": 30}
    assert printed.count("must be") == 3
    assert next(tmp_path.rglob("*.html")).as_uri() in printed


def test_empty_answers_take_the_defaults(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n"))
    detector = guided_model_selection(Y, figure=tmp_path / "mine.html")
    assert detector.get_params() == scancp.DeCAFS().get_params()
    assert (tmp_path / "mine.html").read_text(encoding="utf-8").count('"name":"signal"') == 30


def test_without_a_terminal_the_arguments_are_asked_for(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    with pytest.raises(scancp.InputError, match="model="):
        guided_model_selection(Y)
