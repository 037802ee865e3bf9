"""Make listening experiments, take part in them, and report them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from musicdb.api.base import Base
from musicdb.errors import MusicdbError, UsageError
from musicdb.messages import option
from musicdb.store.splits import check_name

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
        """Draw ``groups`` with ``pieces`` of each class, and ``practice`` more to practise on.

        ``durations`` are those of the stimuli, in milliseconds.
        """
        from musicdb.listening.design import draw
        from musicdb.store import listenings

        check_name("listening experiment", name)
        work = self._work()
        design = draw(
            work,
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
        return replace(self.listening(name), warnings=work.warnings)

    def listenings(self) -> list[str]:
        """The names of the listening experiments."""
        from musicdb.store import listenings

        return listenings.names(self._store)

    def listening(self, name: str) -> ListeningExperiment:
        """A listening experiment: its link, its design, and how many have taken part."""
        from musicdb.listening.design import Experiment

        return Experiment.load(self._store, name)

    def listening_name(self, key: str) -> str:
        """The name of the experiment whose link has this key."""
        from musicdb.store import listenings

        return listenings.name_of(self._store, key)

    def drop_listening(self, name: str) -> None:
        """Delete an experiment with all its answers. ``undo`` does not bring them back."""
        from musicdb.store import listenings

        with self._store.transaction():
            listenings.drop_listening(self._store, self.listening(name).row)

    def join_listening(
        self, name: str, questionnaire: Mapping[str, str] | None = None, *, scripted: bool = True
    ) -> Listener:
        """Add a listener. Give ``scripted=False`` only if a person will answer."""
        from musicdb.listening.listener import join

        return join(self._store, name, questionnaire or {}, scripted)

    def listener(self, name: str, key: str) -> Listener:
        """The listener with this key, where they left off."""
        from musicdb.listening.listener import Listener

        return Listener(self._store, name, key)

    def split_listening(self, name: str, *, overwrite: bool = False) -> Split:
        """Store a split of this name: ``test`` is what listeners are tested on, and ``train`` the
        rest of the experiment's query without those artists.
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
        """The results of the people, or else of the ``scripted``, but those to ``exclude``.

        A stored ``model`` answers the same stimuli, or a ``recipe`` does that is trained on the
        query ``train`` (by default the experiment's) without the tested pieces and their artists.
        """
        from musicdb.listening.report import report

        if model and recipe:
            raise UsageError("give " + option("model") + " or " + option("recipe") + ", not both")
        if train is not None and not recipe:
            raise UsageError(option("train") + " names the pieces for " + option("recipe"))
        work, experiment, classifier = self._work(), self.listening(name), None
        if model or recipe:
            from musicdb.listening import machine

            design = experiment.design
            query = design.query if train is None else train
            classifier = (
                machine.trained(work, recipe, query, design, seed)
                if recipe
                else machine.stored(work, model or "", design)
            )
        return report(work, experiment, classifier, scripted=scripted, exclude=exclude)
