"""Each threshold and pattern that decides how files are read or joined is needed by some input.

A case gives a constant, a far-off value for it, a small input, and a part of the right result.
"""

import ast
import re
import sys
from importlib import import_module
from pathlib import Path

import pytest

from builders import ROOT
from musicdb.annotations.field import Field
from musicdb.formats.jams_namespaces import value_in
from musicdb.formats.text import decode
from musicdb.importing.evidence import is_near
from musicdb.importing.layout_files.id_patterns import Named, best_naming
from small_imports import (
    BARS,
    BEATS,
    CHORDS,
    FAMILY,
    FEATURES,
    IN_MS,
    PITCH,
    PLAYED,
    STROKES,
    TITLED,
    WORDS,
    answer,
    as_json,
    edit,
    file,
    folder,
    grid,
    lines,
    model,
    named,
    played_by,
    recordings,
)

SOURCES = """
    formats/guessing/* formats/tables/* formats/predictions/* formats/numeric
    formats/timed formats/spreadsheets/rows formats/spreadsheets/columns
    importing/guessing/* importing/identity/* importing/evidence importing/families
    formats/value importing/timing importing/copies""".split()
MODULES = {
    ".".join(path.relative_to(ROOT / "musicdb").with_suffix("").parts): path
    for source in SOURCES
    for path in (ROOT / "musicdb").glob(f"{source}.py")
    if path.stem != "__init__"
}

BOUNDS_ON_WORK = """
    formats.spreadsheets.rows.GLANCE formats.spreadsheets.rows.SAMPLE
    formats.spreadsheets.rows.LARGE_SAMPLE formats.spreadsheets.columns.MOST_WORDS
    formats.spreadsheets.rows._LONGEST_CELL_LINES formats.tables.sheets._SAMPLED_BYTES
    importing.copies._NAMED formats.guessing.values._MOST_BYTES
    formats.tables.nesting._DEEPEST importing.evidence._LONGEST
    formats.tables.trees._DEEPEST_CELL importing.evidence.FEW_CANDIDATES
    importing.evidence.MOST_CANDIDATES importing.evidence.SAMPLED_VALUES
    importing.copies._MOST_COMPARED importing.identity.places._MOST
    importing.families._FOLDERS_UP importing.guessing.data_sets._FIRST_NAMES
    importing.guessing.data_sets._FIRST_BYTES formats.predictions.missing._NAMED
    formats.tables.markup._HEAD""".split()
RANKS_AND_FORMATS = """
    importing.guessing.same_names.EXACT importing.guessing.same_names.NEAR
    importing.guessing.same_names.FAR importing.identity.changed._SAME_ID
    importing.identity.changed._RESEMBLES importing.identity.changed._FOLLOWED_ITS_AUDIO
    importing.identity.changed._SAME_PATH formats.tables.labels._CODED
    importing.evidence.LABEL_DIGITS""".split()
STRUCTURAL = {
    *("times == 3", "width == 3", "len(item) == 3", "len(cells) != 3"),  # so many columns
    *("len(names) < 3", "len(names) > 3 + (first == 1)"),  # a start, an end and a label
    "round(hop, 6) <= LONGEST_HOP",  # digits
    "len({round(end - start, 3) for start, end in spans[:-1]}) == 1",
}

THRESHOLDS = [
    ("formats.numeric.MOST", 1, file("x.lab", CHORDS), "Chord= C:maj"),
    ("formats.numeric.MOST", 0.1, file("x.lab", "0\t1\tintro\n1\t2\tE\n2\t3\tverse\n"),
     "Segment= intro"),
    ("formats.numeric.SLIPS", 0, file("x.txt", lines("{}", [*PLAYED, 5.9, 7.1])),
     "Event= sample @ 0.52"),
    ("formats.numeric.SLIPS", 0.9, file("x.txt", "0.5\n0.1\n0.9\n0.3\n0.7\n0.2\n"), "no times"),
    ("formats.numeric.FEWEST", 30, as_json({"0": "dog", "1": "cat", "2": "owl"}),
     "list of classes"),
    ("formats.numeric.FEWEST", 1, folder({"a/owls_live.wav": 0.1, "t.csv": "id,Mood\nowls,sad\n"}),
     "2 piece(s)"),
    ("formats.numeric.SHORT_RUN", 60, file("x.txt", BEATS), "Beat= 1 @ 0.52"),
    ("formats.numeric.SHORT_RUN", 2, file("x.txt", "5.5 1\n17.25 2\n40.5 1\n"), "Event= 1 @ 5.5"),
    ("formats.numeric.LONG_RUN", 200, file("x.txt", STROKES), "Hit= dha @ 0.1"),
    ("formats.numeric.LONG_RUN", 2, file("x.txt", lines("{} la", grid(0.4, 5))), "Segment= la"),
    ("formats.numeric.MOST_COLUMNS", 50,
     file("x.txt", lines("{} 3.5 2.5 1.5 8.5 9.5", PLAYED)), "table of numbers"),
    ("formats.numeric.MOST_MEASURES", 240,
     file("x.csv", f"time,{FEATURES[0]}\n" + lines("{}," + FEATURES[1], grid(0.5, 3))),
     "skipped: features"),
    ("formats.numeric.MOST_MEASURES", 2, as_json({"artist": "Ada", "ratings": [3, 4, 5]}),
     "ratings= 3, 4, 5"),
    ("formats.numeric.LONGEST_HOP", 0.001, file("x.csv", PITCH), "Pitch= 220.0 @ 0 - 0.01"),
    ("formats.numeric.LONGEST_HOP", 1, file("x.txt", lines("{} {}", grid(0.5, 6), [1, 2, 3] * 2)),
     "Beat= 1 @ 0"),
    ("formats.numeric.TOUCHING", 0, file("x.txt", "0.0 1.504\n1.5 3.254\n3.25 4.754\n4.75 6\n"),
     "@ 0 - 1.504"),
    ("formats.numeric.ROUNDING", 0,
     file("x.csv", lines("{},{}", grid(0.0025, 12), grid(1.5, 12, 220))), "Pitch= 220"),
    ("formats.numeric._JITTER", 0.5,
     file("x.csv", "time,strength\n" + lines("{},{}", PLAYED, grid(0.05, 12, 0.1))),
     "strength= 0.1 @ 0.52 |"),
    ("formats.numeric._RECURRENCE", 40, file("x.txt", "0.5\n" * 6 + "1.5\n" * 6), "no times"),
    ("formats.numeric._FAR_FACTOR", 0.5, file("x.lab", "0\t12\tintro\n12\t25\tverse\n", 20),
     "verse @ 12 - 25"),
    ("formats.numeric._FAR_FACTOR", 5000, file("x.lab", IN_MS, 4), "verse @ 1.5 - 3.9"),
    ("formats.numeric._FAR_SECONDS", 0, file("x.lab", "0\t3.5\tring\n", 1), "ring @ 0 - 3.5"),
    ("formats.numeric.LOWEST_PITCH", 0, file("x.csv", lines("{},{}", grid(0.01, 8), grid(0.1, 8))),
     "Value= 0.1"),
    ("formats.numeric._HIGHEST_PITCH", 50_000,
     file("x.csv", lines("{},{}", grid(0.01, 8), grid(10, 8, 9000))), "Value= 9000"),
    ("formats.timed._MOST_KEYS", 40,
     file("keys/x.lab", lines("{}\t{}\t{}", range(6), range(1, 7), "C G D A E F".split())),
     "Chord= C"),
    ("formats.timed._MOST_KEYS", 0, file("keys/x.lab", "0\t9\tC\n9\t20\tG\n"), "Key= C"),
    ("formats.spreadsheets.columns.FAMILY_SHARE", 1,
     folder({f"{name}_{kind}.txt": "0.5 la\n2.5 li\n" for name, kind in
             zip(WORDS, ["words", "words", "a", "b", "c"], strict=False)}), "Lyrics= la"),
    ("formats.spreadsheets.columns.SHORTEST_NAME", 1,
     answer(is_near, "One", "Alone Again"), "False"),
    ("formats.spreadsheets.columns.SHORTEST_NAME", 40,
     answer(is_near, "Help", "Help (Remastered)"), "True"),
    ("formats.guessing.clips._SHORTEST_CLIP", 50,
     file("t.csv", "file,start,end,label\na.wav,0,10,dog\nb.wav,30,40,cat\nc.wav,5,15,owl\n"),
     "start= 30"),
    ("formats.guessing.clips._SHORTEST_CLIP", 0,
     file("t.csv", "file,start,end,label\na.wav,0,1,dog\nb.wav,3,4,cat\nc.wav,5,6,owl\n"),
     "cat @ 3 - 4"),
    ("formats.guessing.columns._HIT_STEP", 50,
     file("x.txt", lines("{} {}", grid(8.5, 24), "verse verse solo".split() * 8)), "Segment= solo"),
    ("formats.guessing.columns._HIT_STEP", 0.05, file("x.txt", STROKES), "Hit= dha"),
    ("formats.guessing.columns._LONGEST_NOTE", 1000,
     file("notes/x.txt", "0.5 60.5 90\n1.25 64.5 80\n1.5 62.5 100\n"),
     "say which with columns="),
    ("formats.guessing.columns._LONGEST_NOTE", 0.1,
     file("x.csv", "0.5,220.5,0.25\n1.5,330.5,0.5\n"), "Note= 220.5 @ 0.5 - 0.75"),
    ("formats.guessing.columns._SLOWEST_TEMPO", 0, file("tempo/x.txt", "2.5 0.9\n9.25 0.7\n"),
     "Event= 0.9"),
    ("formats.guessing.columns._FASTEST_TEMPO", 4000, file("tempo/x.txt", "2.5 500\n9.25 520\n"),
     "Event= 500"),
    ("formats.guessing.ids._SHORTEST_CODE", 80,
     file("t.csv", "video_id,start,end,label\n-0DLPzsiXXE,0,1,a\n-0DLPzsiXXE,2,4,b\n"),
     "<-0DLPzsiXXE>"),
    ("formats.guessing.ids._SHORTEST_CODE", 1,
     file("x.csv", "sound_id,start,end,label\nv1,0,1,a\nv2,2,4,b\n"), "<x>"),
    ("formats.guessing.ids._DISTINCT_SHARE", 0, file("t.csv", "id,Title\n" + lines("7,{}", WORDS)),
     "<t/owls>"),
    ("formats.guessing.ids._DISTINCT_SHARE", 1, file("t.csv", TITLED + "100,snow\n"), "<101>"),
    ("formats.guessing.records._MOST_REMARKS", 0,
     as_json({"version": 2, "takes": [{"id": "a1", "mood": "sad"}, {"id": "b2", "mood": "calm"}]}),
     "<b2> mood= calm"),
    ("formats.guessing.records._MOST_PARTS", 1, file("x.csv", "artist,Ada\ntitle,Owls\nbpm,90\n"),
     "<x> Artist= Ada"),
    ("formats.guessing.tables._MOST_UNNAMED", 100,
     folder({"owls.wav": 0.1, "t.csv": "owls" + ",3,0" * 20 + "\n"}), "no header row"),
    ("formats.guessing.tables._MOST_UNNAMED", 1, file("mood.csv", "a.wav,sad\nb.wav,calm\n"),
     "<a> mood= sad"),
    ("formats.predictions.probabilities._EXCESS", 0,
     model("id,pred,confidence\na1,rock,1.0000001\n"), "{confidence: 1}"),
    ("formats.predictions.probabilities._FAULTY_SHARE", 0,
     model("id,jazz,rock\na1,0.2,0.8\nb2,0.9,0.1\nc3,0.6,0.4\nd4,7,0.3\n"), "jazz is 7, and no"),
    ("formats.predictions.probabilities._FAULTY_SHARE", 1, model("id,jazz,rock\na1,-1,2\n"),
     "Genre= rock"),
    ("formats.predictions.output.NAMED_FROM", 0.05, model("start,end,Sung\n0,1,0.2\n1,2,0.8\n"),
     "@ 1 - 2"),
    ("formats.predictions.output._OVERRUN", 0, model("start,end,Sung\n0,1,no\n1,2,yes\n"),
     "<s> Sung= yes"),
    ("formats.predictions.probabilities._HIGHEST_LOGIT", 0,
     model("id,jazz,rock,pop\na1,2,NaN,1\nb2,NaN,3,1\n"), "logits"),
    ("formats.predictions.output.SUM_SLACK", 0, model("id,jazz,rock,pop\na1,33,33,33\n"), "0.33}"),
    ("formats.tables.headers._MOST_ROWS_ABOVE", 2,
     file("t.csv", "Our survey\nSpring term\nDraft\n" + TITLED), "<100> Title= owls"),
    ("formats.tables.headers._MOST_FULL_ROWS_ABOVE", 0,
     file("t.csv", "Made by,Kim\n" + TITLED), "<100> Title= owls"),
    ("formats.tables.headers._MOST_FULL_ROWS_ABOVE", 40,
     file("t.csv", "id,first,second\n" + lines("{0},{0},{0}", WORDS) + "snow,time,end\n"),
     "<owls> first= owls"),
    ("formats.tables.headers._MOST_LEVELS", 1,
     file("t.csv", ",album,album,track\n,title,type,title\n,en,en,en\nid,,,\n2,Moss,Live,Owls\n"),
     "<2> "),
    ("formats.tables.lengths._LONGEST_USUAL", 10**7, file("t.csv", "id,duration\na,215000\n"),
     "Original Length= 215000"),
    ("formats.tables.lengths._LONGEST_USUAL", 100, file("t.csv", "id,duration\na,3600\n"),
     "<a> Length= 3600"),
    ("formats.tables.long_form._MOST_CLASSES", 1,
     file("t.csv", "id,instrument,relevance\na,piano,0.9\na,drums,0.2\n"), "relevance piano= 0.9"),
    ("formats.tables.long_form._REPEATED_SHARE", 1,
     file("t.csv", "id,colour\na,red\na,blue\nb,red\nb,green\n"), "2 piece(s)"),
    ("formats.tables.long_form._REPEATED_SHARE", 0,
     file("t.csv", "id,colour\n" + lines("t{},c{}", [*range(20), 1, 2], range(22))),
     "has this id too"),
    ("formats.tables.nesting._MOST_SUBKEYS", 10_000,
     as_json({"artist": "Ada", "votes": {f"word{n}": "yes" for n in range(150)}}), "| votes= "),
    ("formats.tables.nesting._MOST_SUBKEYS", 1,
     as_json({"artist": "Ada", "room": {"size": "small", "floor": "wood"}}), "room size= small"),
    ("formats.tables.nesting._EARLIEST_DATE", 1e12,
     as_json({"artist": "Ada", "plays": [{"timestamp": 1700000000, "city": "Oslo"}]}),
     "timestamp= 1700000000"),
    ("importing.evidence._NEAR_RATIO", 1, answer(is_near, "Yesterday", "Yesteday"), "True"),
    ("importing.evidence._NEAR_RATIO", 0.3, answer(is_near, "Blue Moon", "Blue Train"), "False"),
    ("importing.evidence.KEPT_SHARE", 1,
     folder({"a.lab": CHORDS}, {"a.lab": None, "b.lab": CHORDS.replace("oops", "C:maj")}),
     "1 piece(s)"),
    ("importing.evidence.KEPT_SHARE", 0,
     folder({"a.lab": CHORDS}, {"a.lab": None, "b.lab": "0\t1\tC:maj\n1\t5\tE:min\n5\t9\tB:7\n"}),
     "2 piece(s)"),
    ("importing.evidence.SAME_LENGTH", 0, recordings(4, 4.1), "True"),
    ("importing.evidence.SAME_LENGTH", 30, recordings(30, 33), "False"),
    ("importing.identity.view._LENGTH_DRIFT", 0, recordings(300, 301.5), "True"),
    ("importing.timing._LATE_FACTOR", 2, file("x.lab", "0\t13.5\tall\n", 10), "past the music"),
    ("importing.timing._LATE_SECONDS", 0, file("x.lab", "0\t1.5\tring\n", 1), "0 note(s)"),
    ("importing.guessing.forms._MOST_PREFIXES", 0,
     named("a/{}.wav", "b/my_set_{}.lab", WORDS[:2]), "2 piece(s)"),
    ("importing.guessing.forms._MOST_SUFFIXES", 0,
     named("a/{}.wav", "b/{}_our_best_try.lab", WORDS[:2]), "2 piece(s)"),
    ("importing.guessing.forms._MOST_FOLDERS", 1,
     named("audio/song{}.wav", "annotations/song{}/parsed/textfile.lab"), "3 piece(s)"),
    ("importing.evidence.LONG_NUMBER", 1, named("one/{}.wav", "two/{}.lab"), "6 piece(s)"),
    ("importing.evidence.LONG_NUMBER", 40,
     named("a/{}.wav", "b/kim_on_{}_again.lab", [1007]), "1 piece(s)"),
    ("importing.guessing.patterns._PAIRED_SHARE", 0,
     folder({f"a/{name}.wav": 0.1 for name in ("live_1999", "owls", "tide")}
            | {"t.csv": "id,Mood\n1999,sad\n2000,calm\n2001,sad\n"}), "6 piece(s)"),
    ("importing.guessing.patterns._LONG_NAME", 160,
     named("a/{}.wav", "b/kim_on_{}_again.lab", ["the_long_and_winding_road"]), "1 piece(s)"),
    ("importing.guessing.patterns._LONG_NAME", 1,
     named("a/{}.wav", "b/purple_{}_again.lab", ["rain"]), "2 piece(s)"),
    ("importing.guessing.reading._USUAL_SHARE", 2, folder(FAMILY), "<z> Hit= dha"),
    ("importing.guessing.reading._USUAL_SHARE", 0.1,
     folder(FAMILY | {"a.txt": CHORDS, "b.txt": CHORDS}), "<z> Segment= dha"),
    ("importing.guessing.units._SUSPECT_SECONDS", 12_000, file("x.lab", IN_MS), "unless it is sec"),
    ("importing.guessing.units._SUSPECT_SECONDS", 12, file("x.lab", "0\t200\tall\n"), "0 note(s)"),
    ("importing.guessing.units._IMPOSSIBLE_SECONDS", 10**7, file("x.lab", "0\t215000\tall\n"),
     "it was not stored"),
    ("importing.guessing.units._BAR_SHARE", 0.07, file("x.lab", BARS, 16), "may count bars"),
    ("importing.guessing.units._BAR_SHARE", 7, file("x.lab", BARS, 9), "0 note(s)"),
    ("importing.guessing.units._BAR_PARTS", 8, file("x.lab", BARS, 16), "may count bars"),
    ("importing.guessing.units._PART_SLACK", 0.5, file("x.txt", BEATS, 16), "0 note(s)"),
    ("importing.guessing.units._FEWEST_BARS", 1, file("x.lab", "0\t2\tin\n2\t5\tout\n", 16),
     "0 note(s)"),
    ("importing.guessing.units._FILLED_SHARE", 0, file("x.lab", IN_MS, 4), "verse @ 1.5 - 3.9"),
    ("importing.identity.changed._AT_HOME", 0,
     folder({"a.wav": 6, "a.lab": CHORDS, "b.lab": CHORDS},
            {"a.lab": None, "b.lab": None, "a.txt": CHORDS.replace("C:maj", "E:7")}),
     "<a with a.wav> Chord= E:7"),
    ("importing.identity.changed._UNDER_ITS_NAME", 0,
     folder({"a.lab": CHORDS, "b.lab": CHORDS}, edit("Mood= sad"),
            {"a.lab": CHORDS.replace("oops", "E:7"), "b.lab": None}), "2 piece(s), 0 note(s)"),
    ("importing.layout_files.id_patterns._WHOLE_NUMBERS", "({})",
     answer(best_naming, [Named(Path("1.lab"), "1.lab", None, ["take1_2010"])]), "take{id}_2010"),
    ("formats.annotation_files.ann._FIELD_SHARE", 0,
     file("x.txt", "Write it so:\n" * 9 + "Genre= rock\n"), "0 piece(s)"),
    ("formats.annotation_files.ann._FIELD_SHARE", 1,
     file("x.txt", "Genre= rock\nsee my notes\n"), "Genre= rock"),
    ("formats.value._SLOWEST", 0, file("x.bpm", "0.5\n"), "0 piece(s)"),
    ("formats.value._FASTEST", 5000, file("x.bpm", "2400\n"), "0 piece(s)"),
    ("formats.spreadsheets.decimals._FITTING_SHARE", 1,
     file("t.csv", "id;energy\na;1,5\nb;2,25\nc;about 3\n"), "energy= 1.5"),
    ("formats.spreadsheets.decimals._FITTING_SHARE", 0.1,
     file("t.csv", "id;takes\na;1,2\nb;1,2,3\nc;2,3,4\n"), "<a> takes= 1,2"),
    ("formats.text._MOST_CONTROLS", 0, file("x.ann", "Title= Owls\n# \1\n"), "Title= Owls"),
    ("formats.text._MOST_CONTROLS", 800, file("x.ann", "Title= Owls\n" + "\1" * 40), "not a text"),
    ("formats.text._PADDED_SHARE", 0, file("x.ann", "Title= Owls\n#" + "." * 3000 + "\0" * 20),
     "Title= Owls"),
    ("formats.text._WIDE_SHARE", 0.9, answer(decode, "Key= C".encode("utf-16-le")), "utf-16"),
]  # fmt: skip

CUE = 'FILE "x.wav" WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\n'
NEVER = re.compile("(?!)()")

PATTERNS = [
    ("formats.spreadsheets.rows._DECLARED",
     file("t.csv", "sep=:\nid:Mood\na:sad\n"), "<a> Mood= sad"),
    ("formats.spreadsheets.rows._DASHED", file("x.txt", "0:00 - 0:12 intro\n0:12 - 0:40 verse\n"),
     "Segment= intro @ 0 - 12"),
    ("formats.timed._NAMED", file("x.lab", "0\t1\tMood= sad\n"), "<x> Mood= sad"),
    ("formats.timed._COUNTED", file("x.csv", "start (bars),end (bars),label\n1,5,intro\n"),
     "not in seconds"),
    ("formats.timed._NOTE", file("x.lab", "0\t1\tC4\n1\t2\tE4\n"), "Note= C4"),
    ("formats.spreadsheets.columns.WORD",
     folder({"Blue Moon.wav": 0.1, "t.csv": "what,Mood\nblue_moon,sad\n"}), "1 piece(s)"),
    ("formats.guessing.audio_names._ZEROS",
     folder({"take_01.wav": 0.1, "t.csv": "what,Mood\ntake_1,sad\n"}), "1 piece(s)"),
    ("formats.guessing.columns._DRUM", file("x.txt", "0.5 KD\n0.75 HH\n"), "Hit= KD"),
    ("formats.guessing.events._CLOCK", file("t.csv", "what,time\nowls,3:25\ntide,4:10\n"),
     "2 piece(s)"),
    ("formats.guessing.ids._NUMBERING", file("t.csv", "nr,Mood\n17,sad\n"), "<17>"),
    ("formats.guessing.ids._OF_PIECE", file("t.csv", "Mood,mbid\nsad,f3a9\n"), "<f3a9>"),
    ("formats.guessing.ids._FRACTION",
     folder({"1_5.wav": 0.1, "2_5.wav": 0.1, "t.csv": "Mood,energy\nsad,1.5\ncalm,2.5\n"}),
     "energy= 1.5"),
    ("formats.guessing.purpose._SETTINGS", as_json({"genre": "rock"}, "config.json"),
     "skipped: settings"),
    ("formats.guessing.purpose._CLASSES", file("class_map.csv", "id,name\n0,dog\n"),
     "skipped: list of classes"),
    ("formats.guessing.purpose._CELL", file("taxonomy.csv", "file,Mood\na.wav,sad\n"), "<a>"),
    ("formats.guessing.records._OF_AUDIO",
     folder({"owls.wav": 0.1, "x.json": '{"mix": "owls.wav", "genre": "rock"}'}), "1 piece(s)"),
    ("formats.guessing.surroundings._SEPARATOR", file("hand_beats/x.txt", "0.5\n1.1\n"), "Beat="),
    ("formats.guessing.surroundings._FIRST_WORD", file("beats_17.txt", "0.5\n1.1\n"), "Beat="),
    ("formats.guessing.sv_columns._TIME",
     file("x.csv", "0.500000000,3,intro\n2.500000000,4,verse\n"), "intro @ 0.5 - 2.5"),
    ("formats.guessing.sv_columns._VALUE",
     file("x.csv", "0.500000000,3,intro\n2.500000000,4,verse\n"), "intro @ 0.5 - 2.5"),
    ("formats.guessing.tables._ONE_OF_SEVERAL", file("t.csv", "clip1_id,clip2_id,vote\na,b,x\n"),
     "comparisons of pieces"),
    ("formats.guessing.tables._TIMED", file("arousal.csv", "id,0ms,500ms,1000ms\na,0.1,0.2,0.3\n"),
     "0.2 @ 0.5 - 1"),
    ("formats.predictions.names.MARKED", model("start,end,Predicted.Chord\n0,1,C\n"),
     "<s> Chord= C"),
    ("formats.predictions.names._IS_GUESS", model("id,Genre,y_pred\na1,jazz,rock\n"),
     "<a1> Genre= rock"),
    ("formats.predictions.names._OF_LABEL", model("id,Genre,pred_genre\na1,jazz,rock\n"),
     "<a1> Genre= rock"),
    ("formats.predictions.names._IS_VALUE", model("id,label\na1,rock\n"), "<a1> Genre= rock"),
    ("formats.predictions.names._IS_TRUTH", model("id,fold,Genre\na1,3,rock\n"), "<a1> Genre="),
    ("formats.predictions.names._IS_CONFIDENCE", model("id,pred,score\na1,rock,0.75\n"), "0.75"),
    ("formats.predictions.names._OF_CLASS", model("id,p_jazz,p_rock\na1,0.25,0.75\n"),
     "Genre= rock"),
    ("formats.predictions.table._TIMED_CELL",
     model("id,Predicted.Chord\na1,C @ 0 - 1 | G @ 1 - 2\n"), "Chord= G @ 1 - 2"),
    ("formats.predictions.timed._ABSENT", model("start,end,Sung\n0,1,no\n1,2,yes\n"),
     "<s> Sung= yes"),
    ("formats.tables.lengths._IN_SAMPLES", file("t.csv", "id,length (samples),sr\na,8000,4000\n"),
     "Length= 2 "),
    ("formats.tables.lengths._STRETCHED", file("t.csv", "id,length\na,03:25:00\nb,04:10:00\n"),
     "minutes and seconds"),
    ("formats.tables.long_form._OF_ONE_ROW", file("t.csv", "id,tag\na,slow\na,dark\n"),
     "1 piece(s)"),
    ("formats.tables.nesting._NUMBERED",
     as_json({"artist": "Ada", "stems": {"S01": {"instrument": "oboe"}}}), "| instrument= oboe"),
    ("formats.tables.nesting._WORD", as_json({"artist": "Ada", "beatTimes": [0.5, 1.1]}),
     "Beat= sample @ 0.5"),
    ("formats.tables.values._CODE", file("t.csv", "id,region\na,EU\nb,NA\nc,SA\n"), "region= NA"),
    ("formats.tables.values._OF_TERMS", file("t.csv", "id,tags\na,slow|dark\n"), "slow, dark"),
    ("formats.tables.values._QUOTED_LIST", file("t.csv", "id,tags\na,['slow' 'dark']\n"),
     "slow, dark"),
    ("formats.tables.values._NAMING", file("t.csv", "id,genres\na,[{'genre_title': 'Rock'}]\n"),
     "= Rock\n"),
    ("importing.evidence._NO_NAME",
     folder({"a1.ann": "Title= Untitled\n", "t.csv": "id,Title\na1,Owls\n"}), "1 piece(s)"),
    ("importing.evidence._CODE",
     folder({"a1.ann": "Artist= Ada\n", "t.csv": "id,Artist\na1,artist_0042\n"}), "1 piece(s)"),
    ("importing.evidence._NUMBER", answer(is_near, "Symphony No. 5", "Symphony No. 6"), "False"),
    ("importing.evidence._BARE_NUMBER",
     folder({"7.ann": "Title= Owls\nArtist= Ada\n", "t.csv": "id,Title,Artist\n7,Tide,Ada\n"}),
     "2 piece(s)"),
    ("importing.families._LAST_WORD",
     folder(FAMILY | {"y_segments.txt": "0.5 intro\n9.5 verse\n"}), "Segment= intro"),
    ("importing.families.DOTTED",
     folder(FAMILY | {"y.v2.txt": "0.5 intro\n9.5 verse\n"}), "Segment= intro"),
    ("importing.guessing.forms._RUN", named("a/song{:04}.wav", "b/song-{}.lab"), "3 piece(s)"),
    ("importing.families.DOTTED", named("a/{}_mix.wav", "b/{}.kim.lab", ["owls"]),
     "1 piece(s)"),
    ("importing.guessing.forms._GLUED", named("take{}.wav", "take{}REF.lab"), "3 piece(s)"),
    ("importing.guessing.patterns._UUID",
     named("one/{}.wav", "two/{}.lab", ["9f3a6c0e4b7d41c2a85e0d6b13f7c942"], ["two/owls.wav"]),
     "2 piece(s)"),
    ("importing.guessing.recordings._WORD",
     folder({"owls_mix.wav": 0.1, "owls_drums.wav": 0.1, "t.csv": "id,Mood\nowls,sad\n"}),
     "with owls_mix.wav> Mood= sad"),
    ("formats.numeric.COMMA_PAIR", file("x.txt", "0,52\n1,01\n1,55\n"), "sample @ 0.52"),
    ("formats.timed._SECTION", file("x.lab", "0\t9\tA\n9\t20\tB\n"), "Segment= A"),
    ("formats.predictions.table._AFTER_LABEL", model("id,Genre_jazz,Genre_rock\na1,0.25,0.75\n"),
     "Genre= rock"),
    ("formats.value._DECLARED", file("x.bpm", "#@format: tempo timestamp bpm\ntempo 0 137\n"),
     "Tempo= 137"),
    ("formats.tables.values._QUOTED", file("t.csv", "id,tags\na,['slow' 'dark']\n"), "slow, dark"),
    ("formats.tables.markup._DECLARATION", file("x.svl", "\n<?xml version='1.0'?><sv/>"),
     "no annotation layer"),
    ("formats.tools.cue._YEAR", file("x.cue", "REM DATE 1999-05-01\n" + CUE), "year= 1999 |"),
    ("formats.jams_namespaces._PAIR",
     answer(value_in, "chord_roman", Field("Chord", "tonic: C; chord: I")), "'tonic': 'C'"),
    ("formats.tags._GENRE_CODE", played_by(genre="(17)"), "Genre= Rock"),
]  # fmt: skip

WORD_LISTS = [
    ("formats.spreadsheets.columns._PEOPLE",
     file("t.csv", "id,listener,Mood\na,kim,sad\na,lee,calm\n"),
     "{annotator: kim}"),
    ("formats.guessing.columns._BEATS", file("x.txt", "0.5\t0.5\tdb\n1.1\t1.1\tb\n"), "Beat= db"),
    ("formats.tables.table._LISTS", file("t.csv", "id,tags\na,slow,dark\n"), "slow, dark"),
    ("formats.tags._WITH_SLASHES", played_by(artist="Ada Lee/Kim Roe"), "Artist= Kim Roe"),
    ("formats.guessing.purpose._OF_MUSIC", file("settings.yaml", "artist: Ada\n"), "Artist= Ada"),
    ("formats.tables.long_form._LISTED", file("t.csv", "id,tag\na,slow\na,slow\na,dark\n"),
     "1 note(s)"),
]  # fmt: skip

CASES = [
    *THRESHOLDS,
    *((name, NEVER, result, right) for name, result, right in PATTERNS),
    *((name, (), result, right) for name, result, right in WORD_LISTS),
]


def patch(monkeypatch, constant, value):
    """In its own module, and in each that has imported it."""
    home, _, name = f"musicdb.{constant}".rpartition(".")
    own = vars(import_module(home))[name]
    users = [key for key in sys.modules if key.startswith("musicdb.") and name[0] != "_"]
    for module in map(sys.modules.get, {home, *users}):
        if vars(module).get(name) is own:
            monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize(("constant", "far", "result", "right"), CASES, ids=[c[0] for c in CASES])
def test_a_result_is_right_only_with_its_constant(work, monkeypatch, constant, far, result, right):
    assert right in result()
    patch(monkeypatch, constant, far)
    assert right not in result()


def test_every_number_and_pattern_has_a_case_or_decides_nothing():
    constants = set()
    for name, path in MODULES.items():
        values = vars(import_module(f"musicdb.{name}"))
        constants |= {
            f"{name}.{node.id}"
            for statement in ast.parse(path.read_text("utf-8")).body
            if isinstance(statement, ast.Assign | ast.AnnAssign)
            for node in ast.walk(statement)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
            if isinstance(values.get(node.id), int | float | re.Pattern)
        }
    assert constants - {case[0] for case in CASES} == {*BOUNDS_ON_WORK, *RANKS_AND_FORMATS}


def test_no_comparison_has_a_bare_threshold():
    bare = {
        ast.unparse(node)
        for path in MODULES.values()
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Compare)
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and isinstance(part.value, int | float)
        if part.value not in (0, 1, 2)
    }
    assert bare == STRUCTURAL


def test_no_pattern_is_written_where_it_is_used():
    paths = [p for top in ("formats", "importing") for p in (ROOT / "musicdb" / top).rglob("*.py")]
    inline = re.compile(r"\bre\.(?!compile)\w+\(\s*[rfb]*[\"']")
    assert [path.name for path in paths if inline.search(path.read_text("utf-8"))] == []
