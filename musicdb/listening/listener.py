"""One listener's way through an experiment. Nothing here tells them what a trial is cut from."""

from __future__ import annotations

from collections.abc import Mapping
from random import Random
from typing import Any

from musicdb.errors import AudioError, StaleError, UsageError
from musicdb.listening import questionnaire
from musicdb.listening.design import Experiment
from musicdb.listening.order import plan
from musicdb.listening.stimuli import audio_of, render
from musicdb.store.database import Store
from musicdb.store.experiments import listenings
from musicdb.store.experiments.listenings import Trial, UnknownKey


def join(store: Store, name: str, answers: Mapping[str, str], scripted: bool) -> Listener:
    """Listeners go to the groups in turn. Scripts have their own turns, and move no person's."""
    with store.transaction():
        experiment = Experiment.load(store, name)
        design = experiment.design
        before = experiment.scripted if scripted else experiment.people
        random, group = (
            Random(f"{design.seed} {scripted} {before}"),
            before % len(design.groups) + 1,
        )
        details = {
            "number": before + 1,
            "group": group,
            "buttons": random.sample(list(design.classes), len(design.classes)),
            "questionnaire": questionnaire.checked(answers, design.classes),
        }
        stimuli = plan(design, group, random)
        key = listenings.add_listener(store, experiment.row, scripted, details, stimuli)
    return Listener(store, name, key)


class Listener:
    """Trials are taken in order. Naming any but the current one raises ``StaleError``."""

    def __init__(self, store: Store, name: str, key: str) -> None:
        found = listenings.read_listeners(store, listenings.read_listening(store, name)[0], key)
        if not found:
            raise UnknownKey
        self._store, self._enrolment, self.key = store, found[0], key

    def state(self) -> dict[str, Any]:
        """Say where the listener stands.

        Returns
        -------
        dict[str, Any]
            The ``buttons``, and the current ``trial``, which is None at the end. A trial has its
            ``number``, its ``ms``, whether it is ``practice`` and was ``played``, and how many
            trials of its stage are ``done`` of the ``total``.

        Examples
        --------
        >>> collection.join_listening("ears").state()["trial"]["practice"]
        True
        """
        trials, shown = listenings.read_trials(self._store, self._enrolment.row), None
        if trial := next((t for t in trials if not t.answered), None):
            practice = trial.stimulus.practice
            stage = [t for t in trials if t.stimulus.practice == practice]
            shown = {
                "number": trial.number,
                "ms": trial.stimulus.ms,
                "practice": practice,
                "played": trial.played is not None,
                "block": trial.stimulus.block,
                "blocks": trials[-1].stimulus.block,
                "done": trial.number - stage[0].number,
                "total": len(stage),
            }
        own = self._enrolment
        return {"scripted": own.scripted, "buttons": own.buttons, "trial": shown}

    def play(self, number: int) -> bytes:
        """Get a trial's stimulus. After the practice trials, each can be played once.

        Parameters
        ----------
        number
            The number of the current trial.

        Returns
        -------
        bytes
            A WAV file.

        Raises
        ------
        StaleError
            If this is not the current trial, or it has been played.
        MusicdbError
            If the stimulus cannot be made, which does not use up the play.

        Examples
        --------
        >>> collection.join_listening("ears").play(1)[:4]
        b'RIFF'
        """
        sound = self._sound(self._playable(number))
        with self._store.transaction():
            listenings.mark_played(self._store, self._playable(number))
        return sound

    def answer(self, number: int, choice: str) -> str | None:
        """Store the answer to a trial that was played.

        Parameters
        ----------
        number
            The number of the current trial.
        choice
            One of the ``buttons``.

        Returns
        -------
        str | None
            The right class in a practice trial, and else None.

        Raises
        ------
        StaleError
            If this is not the current trial, or it has not been played.
        UsageError
            If the choice is none of the classes.

        Examples
        --------
        >>> listener = collection.join_listening("ears")
        >>> sound = listener.play(1)
        >>> right = listener.answer(1, "classical")
        """
        if choice not in self._enrolment.buttons:
            raise UsageError("the answer is not one of the classes")
        with self._store.transaction():
            trial = self._current(number)
            if not trial.played:
                raise StaleError("this trial has not been played")
            listenings.save_answer(self._store, trial, choice)
        return trial.stimulus.truth if trial.stimulus.practice else None

    def skip(self, number: int) -> None:
        """Pass over a trial that cannot be played, or whose one play was lost on the way.

        Parameters
        ----------
        number
            The number of the current trial.

        Raises
        ------
        StaleError
            If this is not the current trial, or it can still be played.

        Examples
        --------
        >>> listener = collection.join_listening("ears")
        >>> sound = listener.play(1)
        >>> listener.skip(1)
        """
        trial = self._current(number)
        if not trial.played and self._has_sound(trial):
            raise StaleError("this trial can be played")
        with self._store.transaction():
            listenings.save_answer(self._store, self._current(number), None)

    def _current(self, number: int) -> Trial:
        trials = listenings.read_trials(self._store, self._enrolment.row)
        trial = next((t for t in trials if not t.answered), None)
        if trial is None or trial.number != number:
            raise StaleError("this is not the current trial")
        return trial

    def _playable(self, number: int) -> Trial:
        trial = self._current(number)
        if trial.played and not trial.stimulus.practice:
            raise StaleError("this trial has been played")
        return trial

    def _sound(self, trial: Trial) -> bytes:
        stimulus = trial.stimulus
        return render(audio_of(self._store, stimulus.piece), stimulus.start, stimulus.ms)

    def _has_sound(self, trial: Trial) -> bool:
        try:
            self._sound(trial)
        except AudioError:
            return False
        return True
