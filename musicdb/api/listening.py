"""Make listening experiments, take part in them, and report them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from musicdb.api.base import Base
from musicdb.errors import MusicdbError, UsageError
from musicdb.messages import option
from musicdb.store.experiments.splits import check_name

if TYPE_CHECKING:
    from musicdb.listening.design import Experiment as ListeningExperiment
    from musicdb.listening.listener import Listener
    from musicdb.listening.report import Report as ListeningReport
    from musicdb.splits.split import Split

DURATIONS = (250, 500, 1500, 5000)


class ListeningMethods(Base):
    """Listening experiments"""

    def make_listening(
        self,
        name: str,
        query: str = "",
        *,
        target: str,
        level: int | None = None,
        groups: int = 2,
        pieces: int = 10,
        practice: int = 2,
        durations: Sequence[int] = DURATIONS,
        seed: int = 0,
    ) -> ListeningExperiment:
        """Design a listening experiment with balanced classes, and store it.

        Parameters
        ----------
        name
            The experiment's name.
        query
            A query that selects the pieces; all by default.
        target
            The label whose classes listeners choose from.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        groups
            The number of groups of listeners, each with its own pieces.
        pieces
            The number of pieces of each class in a group.
        practice
            The number of further pieces of each class to practise on.
        durations
            The durations of the stimuli, in milliseconds.
        seed
            The random seed. The same seed gives the same result.

        Returns
        -------
        ListeningExperiment
            With the ``link`` for listeners.

        Raises
        ------
        MusicdbError
            If the name is taken, or there are too few pieces.

        Examples
        --------
        >>> collection.make_listening("short", target="Genre", groups=1, pieces=2).design.trials
        24
        """
        from musicdb.listening.design import draw
        from musicdb.store.experiments import listenings

        check_name("listening experiment", name)
        context = self._context()
        design = draw(
            context,
            query,
            target,
            level=level,
            groups=groups,
            pieces=pieces,
            practice=practice,
            durations=durations,
            seed=seed,
        )
        with self._store.transaction():
            if name in self.listenings():
                raise MusicdbError(f"the experiment {name!r} exists; drop it, or take another name")
            listenings.save_listening(self._store, name, asdict(design))
        return replace(self.listening(name), warnings=context.warnings)

    def listenings(self) -> list[str]:
        """List the listening experiments.

        Returns
        -------
        list[str]
            Their names.

        Examples
        --------
        >>> collection.listenings()
        ['ears']
        """
        from musicdb.store.experiments import listenings

        return listenings.names(self._store)

    def listening(self, name: str) -> ListeningExperiment:
        """Get a listening experiment.

        Parameters
        ----------
        name
            The experiment's name.

        Returns
        -------
        ListeningExperiment
            Its ``link``, its ``design``, and how many have taken part.

        Raises
        ------
        MusicdbError
            If there is no such experiment.

        Examples
        --------
        >>> collection.listening("ears").people
        0
        """
        from musicdb.listening.design import Experiment

        return Experiment.load(self._store, name)

    def listening_name(self, key: str) -> str:
        """Find the listening experiment that a link belongs to.

        Parameters
        ----------
        key
            The key in the link.

        Returns
        -------
        str
            The experiment's name.

        Raises
        ------
        MusicdbError
            If no experiment has this key.

        Examples
        --------
        >>> collection.listening_name(collection.listening("ears").key)
        'ears'
        """
        from musicdb.store.experiments import listenings

        return listenings.name_of(self._store, key)

    def drop_listening(self, name: str) -> None:
        """Delete a listening experiment with all its answers. ``undo`` does not bring them back.

        Parameters
        ----------
        name
            The experiment's name.

        Raises
        ------
        MusicdbError
            If there is no such experiment.

        Examples
        --------
        >>> collection.drop_listening("ears")
        """
        from musicdb.store.experiments import listenings

        with self._store.transaction():
            listenings.drop_listening(self._store, self.listening(name).row)

    def join_listening(
        self, name: str, questionnaire: Mapping[str, str] | None = None, *, scripted: bool = True
    ) -> Listener:
        """Add a listener to an experiment.

        Parameters
        ----------
        name
            The experiment's name.
        questionnaire
            The listener's answers about their background, by question.
        scripted
            Whether a program will answer. Give False only for a person.

        Returns
        -------
        Listener
            At their first trial.

        Raises
        ------
        MusicdbError
            If there is no such experiment, or the questionnaire has no such question or answer.

        Examples
        --------
        >>> collection.join_listening("ears").state()["trial"]["done"]
        0
        """
        from musicdb.listening.listener import join

        return join(self._store, name, questionnaire or {}, scripted)

    def listener(self, name: str, key: str) -> Listener:
        """Get a listener who has joined an experiment.

        Parameters
        ----------
        name
            The experiment's name.
        key
            The listener's ``key``.

        Returns
        -------
        Listener
            At the trial where they left off.

        Raises
        ------
        MusicdbError
            If the experiment or the key is unknown.

        Examples
        --------
        >>> listener = collection.listener("ears", collection.join_listening("ears").key)
        """
        from musicdb.listening.listener import Listener

        return Listener(self._store, name, key)

    def split_listening(self, name: str, *, overwrite: bool = False) -> Split:
        """Store a split on which to train a model for comparison with the listeners.

        Parameters
        ----------
        name
            The experiment's name, which the split gets too.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        Split
            ``test`` is what listeners are tested on, and ``train`` the rest of the experiment's
            query without those artists.

        Raises
        ------
        MusicdbError
            If there is no such experiment, or another split has the name and may not be
            overwritten.

        Examples
        --------
        >>> len(collection.split_listening("ears").parts["test"])
        6
        """
        from musicdb.listening.heldout import store_split

        return store_split(self._store, name, self.listening(name).design, overwrite)

    def listening_report(
        self,
        name: str,
        *,
        model: str | None = None,
        recipe: str | None = None,
        train: str | None = None,
        scripted: bool = False,
        exclude: Sequence[int] = (),
        seed: int = 0,
    ) -> ListeningReport:
        """Report the listeners' accuracy, confusions and significance tests.

        Parameters
        ----------
        name
            The experiment's name.
        model
            A stored model that answers the same stimuli, for comparison.
        recipe
            A recipe to train for that instead, without the tested pieces and their artists.
        train
            A query for the pieces that it is trained on; by default the experiment's.
        scripted
            Report the answers of programs, instead of people's.
        exclude
            The numbers of listeners to leave out.
        seed
            The random seed. The same seed gives the same result.

        Returns
        -------
        ListeningReport
            The ``figures``, and the ``answers`` behind them.

        Raises
        ------
        MusicdbError
            If there is no such experiment, or both ``model`` and ``recipe`` are given.

        Examples
        --------
        >>> collection.listening_report("ears").answers
        []
        """
        from musicdb.listening.report import report

        if model and recipe:
            raise UsageError("give " + option("model") + " or " + option("recipe") + ", not both")
        if train is not None and not recipe:
            raise UsageError(option("train") + " names the pieces for " + option("recipe"))
        context, experiment, classifier = self._context(), self.listening(name), None
        if model or recipe:
            from musicdb.listening import machine

            design = experiment.design
            query = design.query if train is None else train
            classifier = (
                machine.trained(context, recipe, query, design, seed)
                if recipe
                else machine.stored(context, model or "", design)
            )
        return report(context, experiment, classifier, scripted=scripted, exclude=exclude)
