"""Words that name nobody and nothing in particular, as keys: lower case, with no accents."""

from __future__ import annotations

import re

from musicdb.annotations.fold import fold, unaccent

_EVERYDAY = frozenset(
    """above air angel animal apple arrow ash autumn baby bear beast beauty bee bell below beyond
    bird black blood blue body bone boy bread bridge brother bull butter candle cash cat chaos
    chase city cloud coal coffee cold copper country cream crow dance dark dawn day dead death
    devil diamond dirt dog door dragon dream drum dusk dust eagle earth east echo eye faith fear
    feather field fire fish flame flesh flower fog forest fox friend frost fruit fury game gang
    garden ghost giant girl glass glory god gold grass green guitar gun hammer hand head heart
    heaven hell hill home honey hope horse hot house hunter ice iron island jazz kid king knife
    lake land leaf lemon life light lightning lion love machine magic man men metal milk mind
    mirror money monkey monster moon morning mountain music night noise north oak ocean oil
    paper peace pearl people pepper pine plant power queen rain red rhythm river road rock
    rocket roll rose rust sail salt sand sea shadow shovel rope silence silver siren sister sky
    sleep sleeping smoke snake snow song soul sound south space spice spirit spring star status
    steam steel stick stone storm sugar summer sun sweat sword tea tear thorn thunder tide tiger
    time tree truth valley velvet war water wave west whale whiskey white wind wine wing winter
    wire wolf wolves women wood world young""".split()
)
_ENSEMBLE = re.compile(
    r"""(?:his|her|their|seine?|son|sa|su)\s.*|(?:jr|sr|co|inc|ii|iii)\.?
    |(?:big\s|symphony\s|chamber\s|string\s)?
    (?:band|orchestra|choir|chorus|ensemble|trio|quartet|quintet|sextet|group|company|crew)
    |friends|guests|others|sons?|daughters?|family|strings|cast|soloists|singers|all[\s-]?stars
    |piano|violin|cello|organ|conductor|soprano|alto|tenor|baritone|bass""",
    re.VERBOSE,
)
_ANY_ALBUM = frozenset(
    """a an the of and in at vol volume disc disk cd part no edition deluxe remastered i ii iii iv
    greatest best very hits hit gold golden platinum essential essentials ultimate definitive
    complete collection collected anthology classics classic singles single ep lp demo demos live
    concert unplugged acoustic remixes remixed rarities b sides sessions early years recordings
    works songs love christmas album self titled selftitled original soundtrack symphony
    symphonies piano violin sonatas concertos string quartets one two three""".split()
)
_NO_ALBUM = re.compile(r"\W*(?:unknown.*|untitled|no album|non.album.*|none|n/a|misc|other)?\W*")
_WORD = re.compile(r"[^\W\d_]+")
_NUMBERED = re.compile(r"[^\W\d_]\d")


def is_everyday(word: str) -> bool:
    """Whether it is a word that the names of bands are made of, such as ``fire``."""
    return word in _EVERYDAY or word.removesuffix("s") in _EVERYDAY


def is_ensemble(name: str) -> bool:
    """Whether anybody's credit may end so: ``his orchestra``, ``friends``, ``jr.``."""
    return bool(_ENSEMBLE.fullmatch(name))


def is_no_album(title: str) -> bool:
    """Whether it is what rippers and taggers write for want of a title."""
    return bool(_NO_ALBUM.fullmatch(fold(title)))


def is_generic_album(title: str) -> bool:
    """Whether many artists have an album of this title, such as ``Greatest Hits, Vol. 2``."""
    text = unaccent(fold(title))
    words = _WORD.findall(text)
    is_catalogue_number = _NUMBERED.search(text) and len(words) == 1
    return all(word in _ANY_ALBUM for word in words) and bool(words) and not is_catalogue_number
