"""Where several files or columns fit, each rule that prefers one decides some input alone."""

import pytest
from openpyxl import Workbook

from small_imports import as_json, audio, file, folder, labels, model

INTRO = "> Segment= intro"
SAD, CALM = "Mood= sad\n", "Mood= calm\n"
BY_NAME = '[[files]]\nglob = "*.lab"\npiece = "{id}"\n'
BY_TAKE = '[[files]]\nglob = "t.csv"\nid_column = "id"\naudio = "{take}"\n'
TWO_COLUMNS = '[[files]]\nglob = "x.txt"\ncolumns = ["time", "label"]\n'
OWLS = "# musicdb id: owls\nTitle= Owls\n"

ELAN = """<ANNOTATION_DOCUMENT><HEADER>
<MEDIA_DESCRIPTOR MEDIA_URL="film.mp4" MIME_TYPE="video/mp4"/>
<MEDIA_DESCRIPTOR MEDIA_URL="owls.wav" MIME_TYPE="audio/x-wav"/></HEADER>
<TIME_SLOT TIME_SLOT_ID="a" TIME_VALUE="0"/><TIME_SLOT TIME_SLOT_ID="b" TIME_VALUE="100"/>
<TIER TIER_ID="Segment"><ANNOTATION><ALIGNABLE_ANNOTATION TIME_SLOT_REF1="a" TIME_SLOT_REF2="b">
<ANNOTATION_VALUE>intro</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION></TIER>
</ANNOTATION_DOCUMENT>"""
TASK = {"source": "tide.wav", "audio": "/data/owls.wav", "id": 1, "Mood": "sad", "annotator": 1}


def workbook_with_a_cover(_, home):
    book = Workbook()
    book.active.append(["Our survey"])
    sheet = book.create_sheet()
    sheet.append(["id", "Mood"])
    sheet.append(["a", "sad"])
    book.save(home / "t.xlsx")


TIE_BREAKERS = {
    "a namesake in the same imported folder": (
        folder(audio("jazz/owls", "../n/owls") | labels("labels/owls")),
        "<jazz/owls with owls.wav" + INTRO),
    "a namesake whose folders do not contradict": (
        folder(audio("owls", "y/jazz/owls") | labels("x/jazz/owls")),
        "<owls with owls.wav" + INTRO),
    "a namesake with the very id": (
        folder(audio("wav/owls", "mp3/owls") | {"t.csv": "id,Mood\nwav/owls,sad\n"}),
        "<wav/owls with owls.wav> Mood= sad"),
    "a namesake with more like folders": (
        folder(audio("owls", "b/owls") | labels("a/b/owls")), "<b/owls with owls.wav" + INTRO),
    "a namesake that lies closer": (
        folder(audio("data/audio/owls", "music/audio/owls") | labels("data/labels/owls")),
        "<data/audio/owls with owls.wav" + INTRO),
    "a namesake that is audio": (
        folder(audio("audio/owls") | labels("labels/owls")
               | {"audio/owls.ann": SAD, "meta/owls.ann": CALM}), "Mood= sad | Segment= intro"),
    "a pattern for whole names": (
        folder(audio("1007", "my_song_1007_again") | {"t.csv": "id,Mood\nsong_1007,sad\n"}),
        "with 1007.wav> Mood= sad"),
    "a pattern that keeps more of the name": (
        folder(audio("a/owls", "a/owls_dry") | labels("b/owls_dry.kim")),
        "with owls_dry.wav" + INTRO),
    "a pattern that adds nothing to the audio's name": (
        folder(audio("a/owls", "a/owls_dry") | labels("b/owls.kim")), "with owls.wav" + INTRO),
    "a file with the piece's name before one in its folder": (
        folder(audio("a/song1001") | labels("b/song1001/segments", "c/song1001.kim")),
        "<b/song1001/segments" + INTRO),
    "an annotation file before the labels beside it": (
        folder(audio("x") | labels("x") | {"x.flac": 0.1, "x.flac.ann": SAD}),
        "with x.flac> Mood= sad | Segment= intro"),
    "a stored annotation file before a new one": (
        folder({"x.wav.ann": SAD}, audio("x") | {"x.ann": CALM}), "with x.wav> Mood= sad"),
    "the plainer name, whichever was imported first": (
        folder({"x.wav.ann": SAD}, {"x.ann": CALM}, {"x.flac": 0.1}), "with x.flac> Mood= calm"),
    "audio that has no file of its own": (
        folder({"x.wav": 0.1, "x.flac": 0.1, "x.wav.ann": SAD, "x.ann": CALM}),
        "with x.flac> Mood= calm"),
    "stored audio before a new copy": (
        folder({"x.flac": 0.1}, {"x.wav": 0.1, "x.ann": SAD}), "with x.flac> Mood= sad"),
    "the preferred format, whichever was imported first": (
        folder({"x.flac": 0.1}, {"x.wav": 0.1}, {"x.ann": SAD}), "with x.wav> Mood= sad"),
    "the preferred format, for a layout": (
        folder({"a/x.flac": 0.1}, {"a/x.wav": 0.1}, labels("b/x") | {"musicdb.toml": BY_NAME}),
        "with x.wav" + INTRO),
    "stored audio before a new copy, for a layout": (
        folder({"a/x.flac": 0.1}, audio("a/x") | labels("b/x") | {"musicdb.toml": BY_NAME}),
        "with x.flac" + INTRO),
    "a row before a label file, for a layout": (
        folder(audio("a/b", "a/c") | labels("b")
               | {"t.csv": "id,take\nb,c\n", "musicdb.toml": BY_NAME + BY_TAKE}),
        "with c.wav> take= c | Segment= intro"),
    "the preferred format of a mix": (
        folder({"a/x_mix.flac": 0.1}, audio("a/x_mix", "a/x_bass"), {"t.csv": "id,Mood\nx,sad\n"}),
        "with x_mix.wav> Mood= sad"),
    "of two files that declare an id, the one that is named so": (
        folder({"copy.ann": OWLS + SAD, "owls.ann": OWLS + CALM}),
        "<owls> Title= Owls | Mood= calm"),
    "of two files that declare an id, the stored one": (
        folder({"copy.ann": OWLS + SAD}, {"a/owls.ann": OWLS + CALM}), "0 note(s)"),
    "of two tables that had its rows, the one at its path": (
        folder({"a.csv": "id,Title,Mood\nx,Owls,sad\n", "b.csv": "id,Title,Key\nx,Owls,C\n"},
               {"a.csv": None, "b.csv": "id,Title,Key\nx,Owls,D\n"}),
        "Mood= sad | Key= D"),
    "the column that names more audio": (
        folder(audio("owls", "tide") | {"t.csv": "like,what\ntide,owls\nrainbow,tide\n"}),
        "<owls with owls.wav> like= tide"),
    "the column of whole names": (
        folder(audio("a_owls_one", "b_tide_two", "moss", "fern")
               | {"t.csv": "like,what\nowls_one,moss\ntide_two,fern\n"}),
        "<moss with moss.wav> like="),
    "the column of longer names": (
        folder(audio("anna_nightfall", "kurt_daybreak")
               | {"t.csv": "clip,track\nanna,nightfall\nkurt,daybreak\n"}), "clip= anna"),
    "the delimiter after which times come first": (
        file("x.txt", "0.5 a,1,2\n1.5 b,3,4\n2.5 c,5,6\nd,7,8\n"), "a,1,2 @ 0.5"),
    "the delimiter that sets a label apart": (
        folder({"x.txt": "12,3\n15,4\n", "musicdb.toml": TWO_COLUMNS}), "= 3 @ 12"),
    "the delimiter that cuts most lines": (
        file("t.csv", "id,Mood; or two\na,sad; slow\nb,calm,\nc,sad; dark,\n"), "<a>"),
    "the delimiter that cuts most evenly": (
        file("t.csv", "id,Mood; or two\na,sad; slow; dark\nb,x; y; z; w\n"), "<a>"),
    "the column called confidence": (
        file("t.csv", "id,Mood,probability,confidence\na,sad,0.1,0.9\n"), "{confidence: 0.9}"),
    "a model's column that is called an id and names pieces": (
        model("nearest,id,pred\nb2,a1,rock\nc3,zz,pop\n"), "<a1> Genre= rock"),
    "a model's column that names more pieces": (
        model("nearest,what,pred\nb2,a1,rock\nb2,c3,pop\n"), "<a1> Genre= rock"),
    "a model's column that is called an id, if none names a piece": (
        model("pred,id\nrock,zz\n"), "no piece here: zz"),
    "the fullest sheet of a workbook": (folder(workbook_with_a_cover), "<a> Mood= sad"),
    "ELAN's audio before its video": (
        folder(audio("owls") | {"x.eaf": ELAN}), "with owls.wav" + INTRO),
    "the recording that Label Studio calls audio": (
        as_json([TASK | {"annotation_id": 1, "lead_time": 2}]), "owls> source= tide.wav"),
}  # fmt: skip


@pytest.mark.parametrize("preferred", TIE_BREAKERS)
def test_what_is_preferred(work, preferred):
    result, right = TIE_BREAKERS[preferred]
    assert right in result()
