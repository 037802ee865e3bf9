"""A message keeps its options and hints on its way to a front."""

import pickle
from dataclasses import asdict

import pytest

from musicdb import Problem, UsageError
from musicdb.cli.output import as_flag
from musicdb.messages import Message, Option, aside, hinted, option, without_options, worded

MESSAGE = hinted("no --header", "give " + option("columns", ["id", "a b"]), "or save it anew")


@pytest.mark.parametrize(
    "carry",
    [
        lambda message: str(UsageError(message)),
        lambda message: str(pickle.loads(pickle.dumps(UsageError(message)))),
        lambda message: asdict(Problem("a.csv", message))["cause"],
        lambda message: Message("").join(["", message]),
    ],
)
def test_each_front_words_a_message(carry):
    message = carry(MESSAGE)
    assert message == "no --header; give columns=['id', 'a b']; or save it anew"
    assert worded({"a": [message]}, as_flag) == {
        "a": ["no --header; give --columns 'id,a b'; or save it anew"]
    }
    assert without_options(message) == "no --header; or save it anew"


def test_an_error_has_its_hints_as_data():
    assert [hint.options for hint in UsageError(MESSAGE).hints] == [
        [Option("columns", ["id", "a b"])],
        [],
    ]


def test_an_option_in_a_cause_stays_as_a_word():
    message = option("min_length") + " is too large" + aside("see " + option("hop"))
    assert without_options(str(Problem("a", message, 2))) == "a:2: min length is too large"
