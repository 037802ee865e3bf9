"""The description of a model. The models themselves are listed in ``musicdb.catalogue``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from musicdb.interface.options import Option


@dataclass(frozen=True, slots=True)
class Model:
    """A classifier or a regressor in the catalogue.

    Parameters
    ----------
    load
        Gives its class, so that nothing is imported until it is needed. The class takes ``seed``
        and the options, and has scikit-learn's ``predict_proba`` and a ``fit`` that also takes
        ``groups``. To be stored, it keeps all that it learns in ``classes_``, ``n_features_in_``
        and a dictionary of arrays, ``arrays_``.
    description
        One line for the list of models.
    transforms
        What is done to each piece's vector first.
    streams
        Whether it takes each feature set's frames as they are, and not one vector a piece.
    options
        The default of each option, which also gives its type.
    is_estimator
        Whether ``load`` gives a ready scikit-learn estimator instead of such a class.
    is_regressor
        Whether it predicts a number. Its class then has ``predict`` in place of ``predict_proba``,
        and no ``classes_``.
    """

    load: Callable[[], Any]
    description: str
    transforms: tuple[str, ...] = ("standardise",)
    streams: bool = False
    options: Mapping[str, Option] = field(default_factory=dict)
    is_estimator: bool = False
    is_regressor: bool = False


def classifier(make: Callable[[], Any], *, description: str = "") -> Model:
    """Make a model of any scikit-learn classifier. It can be evaluated, but not stored.

    Parameters
    ----------
    make
        Gives the unfitted classifier. Any ``random_state`` that it leaves unset is the run's seed.
    description
        One line for the list of models.

    Returns
    -------
    Model
        The object to name in the entry-point group ``musicdb.models``.

    Examples
    --------
    >>> from sklearn.naive_bayes import GaussianNB
    >>> BAYES = classifier(GaussianNB, description="naive Bayes")
    """
    return Model(make, description, is_estimator=True)


def regressor(make: Callable[[], Any], *, description: str = "") -> Model:
    """Make a model of any scikit-learn regressor. It can be evaluated, but not stored.

    Parameters
    ----------
    make
        Gives the unfitted regressor. Any ``random_state`` that it leaves unset is the run's seed.
    description
        One line for the list of models.

    Returns
    -------
    Model
        The object to name in the entry-point group ``musicdb.models``.

    Examples
    --------
    >>> from sklearn.linear_model import Lasso
    >>> LASSO = regressor(Lasso, description="the lasso")
    """
    return Model(make, description, is_estimator=True, is_regressor=True)
