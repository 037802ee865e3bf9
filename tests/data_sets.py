"""Invented files in the layouts of public data sets, with the counts that queries must give.

A number stands for a silent recording of so many seconds. In a path or a text, ``%`` stands for
each of the set's names in turn.
"""

# ruff: noqa: E501

import json
from pathlib import Path

import numpy as np
import soundfile

from builders import write

RATE = 8000


def lines(template, count, step=1.0, start=0.0):
    """Rows with a time `t`, the next row's time `u`, a count `n` and a wavering `hz`."""
    return "".join(
        template.format(
            t=round(start + at * step, 6),
            u=round(start + (at + 1) * step, 6),
            n=at % 4 + 1,
            hz=0.0 if at < 5 else round(220 + at % 7 * 1.37, 3),
        )
        + "\n"
        for at in range(count)
    )


def jams(namespace, *data):
    events = [{"time": t, "duration": d, "value": v, "confidence": None} for t, d, v in data]
    annotation = {"namespace": namespace, "data": events, "annotation_metadata": {}}
    return json.dumps({"file_metadata": {"duration": 20.0}, "annotations": [annotation]})


def build(folder, names, files):
    for path, content in files.items():
        for name in names if "%" in path else [""]:
            target = Path(folder, path.replace("%", name))
            if isinstance(content, str):
                write(target, content.replace("%", name) if name else content)
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                soundfile.write(target, np.zeros(content * RATE), RATE)


BEATS = lines("{t} {n}", 30, 0.52, 0.31)
TIMES = lines("{t}", 30, 0.52, 0.31)
CHORDS = "0.0 2.61 N\n2.61 9.45 E\n9.45 12.5 A:min7\n12.5 19.9 B:7/3\n"
PARTS = "0.0\tSilence\n0.46\tIntro\n8.25\tVerse\n19.9\tEnd\n"
F0 = lines("{t},{hz}", 200, 0.005805)

SETS = {
    "ADC2004": (
        ["daisy1", "jazz2", "opera_fem2"],
        {"%.wav": 2, "%REF.txt": lines("{t}     {hz}", 200, 0.005805)},
        {"": 3, "has Pitch and Length>0": 3},
    ),
    "ASAP": (
        ["Bach/Fugue/bwv_846/Shi05M", "Bach/Fugue/bwv_848/Lee01M"],
        {"%.wav": 20, "%_annotations.txt": "1.09\t1.09\tb,,0\n2.36\t2.36\tdb,4/4\n3.6\t3.6\tb\n"},
        {"": 2, "Beat~db and Length>0": 2, "has Segment": 0},
    ),
    "ASAP without audio": (
        ["Bach/Fugue/bwv_846/Ada01", "Bach/Fugue/bwv_846/Kiln02M", "Bach/Prelude/bwv_846/Ada01"],
        {"%_annotations.txt": "1.09\t1.09\tb,,0\n2.36\t2.36\tdb,4/4\n",
         "metadata.csv": "composer,title,midi_performance,audio_performance\n"
         "Bach,Fugue,Bach/Fugue/bwv_846/Ada01.mid,\nBach,Prelude,Bach/Prelude/bwv_846/Ada01.mid,\n"
         "Bach,Fugue,Bach/Fugue/bwv_846/Kiln02M.mid,Bach/Fugue/bwv_846/Kiln02M.wav\n"},
        {"": 3, "Title=Fugue and has Beat": 2, "Title=Prelude and has Beat": 1},
    ),
    "BAF": (
        ["query_0001", "query_0002"],
        {"queries/%.wav": 20, "references/ref_0027.wav": 20,
         "cross_annotations.csv": "query,reference,query_start,query_end,x_tag\n"
         "query_0001.wav,ref_0027.wav,4.5,9.5,unanimity\nquery_0002.wav,ref_0027.wav,0.0,3.25,single\n"},
        {"": 3, "duration(x_tag=unanimity) = 5 and id~query and has reference": 1},
    ),
    "Ballroom": (
        ["Albums-Fire-03", "Media-103401"],
        {"B_1.0/audio/Waltz/%.wav": 20, "B_1.0/annotations/tempo/Waltz/%.bpm": "96.5\n",
         "B_1.0/annotations/beats/Waltz/%.beats": BEATS},
        {"": 2, "Tempo=96.5 and has Beat and Length=20": 2, "has Event": 0},
    ),
    "Beatport EDM Key": (
        ["100066 Lind - Owls (Original Mix)", "100231 Ada - Tide (Dub)"],
        {"audio/%.wav": 20, "keys/%.txt": "D minor"},
        {"": 2, "Key=D minor and Length>0": 2},
    ),
    "Billboard": (
        ["0003", "0035"],
        {
            "billboard-2.0-index.csv": "id,chart_date,target_rank,actual_rank,title,artist\n"
            "1,1987-07-11,82,,,\n3,1961-07-03,56,57,Owls,Ada\n35,1971-08-07,32,31,Tide,Kiln\n",
            "McGill-Billboard/%/full.lab": CHORDS,
            "McGill-Billboard/%/majmin.lab": CHORDS,
            "McGill-Billboard/%/salami_chords.txt": "# title: x\n\n0.0\tsilence\n0.07\tA, | A:min |\n",
        },
        {"": 3, "has Chord and has Artist": 2, "has Segment": 0},
    ),
    "Böck onsets": (
        ["ah_test_cello", "sb_Albums-Latin-02"],
        {"audio/%.flac": 20, "annotations/onsets/%.onsets": TIMES,
         "splits/8-fold_cv_random_0.fold": "ah_test_cello\nsb_Albums-Latin-02\n"},
        {"": 2, "has Onset and Length>0": 2},
    ),
    "Candombe": (
        ["csic.1995_ansina1_01", "zavala.muniz.2014_41"],
        {"candombe_audio/%.flac": 20,
         "candombe_annotations/with_bar_number/%.csv": lines("{t},1.{n}", 30, 0.46, 0.548)},
        {"": 2, "has Beat and Length>0": 2},
    ),
    "cante100": (
        ["008_PacoRey_Fandangos", "012_LaSal_Soleares"],
        {"cante100audio/%.wav": 20, "cante100midi_f0/%.f0.csv": lines("{t}, {hz}", 200, 0.0029),
         "cante100_automaticTranscription/%.notes.csv": "2.57,0.13,59\n2.71,0.31,60\n3.1,0.2,62\n"},
        {"": 2, "has Pitch and Note=60 and Length>0": 2, "duration(Note=60) < 0.4": 2},
    ),
    "Dagstuhl ChoirSet": (
        ["DCS_LI_QuartetA_Take01_A1_LRX", "DCS_LI_QuartetB_Take03_B2_LRX"],
        {"audio_wav_22050_mono/%.wav": 2,
         "annotations_csv_F0_CREPE/%.csv": lines("{t},{hz},0.{n}5", 150, 0.01)},
        {"": 2, "has Pitch and Length>0": 2},
    ),
    "ENST-Drums": (
        ["001_hits_snare-drum_sticks_x6", "036_phrase_disco_simple_slow_sticks"],
        {"drummer_1/annotation/%.txt": "0.48 sd\n0.9 bd\n0.9 chh\n1.52 sd\n",
         **{f"drummer_1/audio/{mix}/%.wav": 5 for mix in ("wet_mix", "dry_mix", "kick", "snare")}},
        {"Hit=sd": 2, "Hit=sd and id~mix and Length>0": 2},
    ),
    "ESC-50": (
        ["1-100032-A-0", "1-100038-A-14"],
        {"audio/%.wav": 5,
         "meta/esc50.csv": "filename,fold,target,category,esc10,src_file,take\n"
         "1-100032-A-0.wav,1,0,dog,True,100032,A\n1-100038-A-14.wav,1,14,birds,False,100038,A\n"},
        {"": 2, "category=dog and Length=5": 1},
    ),
    "GiantSteps": (
        ["28952.LOFI", "1030011.LOFI"],
        {"audio/%.wav": 20, "annotations/tempo/%.bpm": "137.6", "annotations/genre/%.genre": "trance",
         "annotations/key/%.key": "Eb minor", "md5/%.md5": "0123456789abcdef0123456789abcdef",
         "annotations/giantsteps/%.bpm": "#@format: tempo\ttimestamp(float)\tbpm(float)\ntempo 0 137.6\n"},
        {"": 2, "Tempo=137.6 and Genre=trance and Key=minor and Length>0": 2},
    ),
    "GTZAN with rhythm": (
        ["blues", "country", "reggae"],
        {"genres/%/%.00007.wav": 20, "tempo/gtzan_%_00007.bpm": "1.2587e+02\n",
         "beats/gtzan_%_00007.beats": BEATS},
        {"": 3, "Genre=reggae and Tempo=125..126 and has Beat": 1},
    ),
    "GuitarSet": (
        ["03_BN3-119-G_solo", "03_BN3-119-G_comp"],
        {"annotation/%.jams": jams("chord", (0, 9.5, "G:maj")), "audio_mono-mic/%_mic.wav": 20,
         "audio_mono-pickup_mix/%_mix.wav": 20, "audio_hex-pickup_debleeded/%_hex_cln.wav": 20},
        {"has Chord": 2, "has Chord and id~audio": 2},
    ),
    "Harmonix": (
        ["0001_12step", "0003_6foot"],
        {
            "dataset/metadata.csv": "File,Title,Artist,Duration,BPM\n0001_12step,Owls,Ada,20,113\n"
            "0003_6foot,Tide,Kiln,20,84\n",
            "dataset/beats_and_downbeats/%.txt": lines("{t}\t{n}\t1", 30, 0.53),
            "dataset/segments/%.txt": "0.0 intro\n8.49 verse\n19.5 end\n",
        },
        {"": 2, "has Beat and duration(Segment=verse) > 11 and has Tempo": 2},
    ),
    "iKala": (
        ["10161_chorus", "10164_verse"],
        {"Wavfile/%.wav": 30, "Lyrics/%.lab": "27 232 JUST\n232 968 OWLS\n",
         "PitchLabel/%.pv": "0\n0\n62.1\n62.3\n0\n"},
        {"": 2, "duration(Lyrics=owls) < 1 and has Lyrics": 2, "has Event": 0},
    ),
    "IRMAS": (
        ["0001", "0002"],
        {"IRMAS-TrainingData/gac/[gac][pop_roc]%__1.wav": 3, "IRMAS-TestingData-Part1/Part1/Owls-%.wav": 5,
         "IRMAS-TestingData-Part1/Part1/Owls-%.txt": "gel\t\nvoi\t\n"},
        {"": 4, "Instruments=guitar": 4, "Instruments=vocals": 2},
    ),
    "Isophonics": (
        ["01_-_Owls/02_-_Tide", "02_-_Moss/02_-_Kiln"],
        {
            "audio/%.wav": 20,
            "annotations/chordlab/The Band/%.lab": CHORDS,
            "annotations/beat/The Band/%.txt": BEATS,
            "annotations/keylab/The Band/%.lab": "0.000\t1.0\tSilence\n1.0\t19.9\tKey\tE:minor\n",
            "annotations/seglab/The Band/%.lab": "0.000\t1.0\t\tsilence\n1.0\t19.9\t\tverse\n",
        },
        {"": 2, "has Chord and has Beat and Key=minor and Segment=verse and Length>0": 2},
    ),
    "Jamendo singing voice": (
        ["01 - Owls", "02 - Tide"],
        {"train/%.ogg": 20, "jamendo_lab/%.lab": "0.000 8.25 nosing\n8.25 19.9 sing\n"},
        {"": 2, "duration(Segment==sing) > 11 and Length>0": 2},
    ),
    "JamendoLyrics": (
        ["Ada_-_Owls", "Kiln_-_Tide"],
        {
            "mp3/%.wav": 20,
            "JamendoLyrics.csv": "URL,Filepath,Artist,Title,Genre\nx,Ada_-_Owls.wav,Ada,Owls,Pop\n"
            "y,Kiln_-_Tide.wav,Kiln,Tide,Rock\n",
            "annotations/lines/%.csv": "start_time,end_time,lyrics_line\n1.5,4.25,the owls\n5.1,8,at night\n",
            "annotations/words/%.csv": "word_start,word_end,line_end\n1.5,2.1,nan\n2.2,4.25,4.25\n",
            "lyrics/%.txt": "the owls\nat night\n",
        },
        {"": 2, "has Genre and duration(lyrics_line~owls) > 2 and line_end=4.25": 2},
    ),
    "Jazz Trio Database": (
        ["adak-owls-1990-8b77c067", "kilnb-tide-1961-0c12aa3e"],
        {"raw/%.wav": 20, "annotations/%/bass_onsets.csv": TIMES,
         "annotations/%/beats.csv": ",beats,piano,drums,metre_auto\n" + lines("{n},{t},,{t},{n}.0", 30, 0.21, 0.08)},
        {"": 2, "Beat=4 and has Onset and Length>0": 2},
    ),
    "Jingju a cappella": (
        ["lseh-Ye_Mao_zi-Chao_xi_tai-qm"],
        {"wav/laosheng/%.wav": 5, **{f"annotation_txt/laosheng/%_{kind}.txt": "0.00\t1.06\tsil\n1.06\t2.65\tye\n"
                                     for kind in ("phoneme", "syllable", "phrase_char")}},
        {"": 1, "Phoneme=ye and Syllable=ye and Segment=ye and Length>0": 1},
    ),
    "Makam recognition": (
        ["0a1b2c3d-e966-4ff0-84fb-f660d2b68365"],
        {"annotations.json": json.dumps([{"makam": "Segah", "mbid": f"http://example.org/recording/{name}-e966-4ff0-84fb-f660d2b68365"}
                                         for name in ("0a1b2c3d", "9f8e7d6c")]),
         "data/Segah/%.json": json.dumps({"artist": "Ada", "usul": [{"tag": "aksak"}], "form": [{"tag": "sarki"}]})},
        {"": 2, "makam=Segah and usul_tag=aksak and form_tag=sarki": 1},
    ),
    "MAPS": (
        ["MAPS_MUS-alb_se3_AkPnBcht", "MAPS_MUS-bach_846_AkPnBcht"],
        {"AkPnBcht/MUS/%.wav": 20,
         "AkPnBcht/MUS/%.txt": "OnsetTime\tOffsetTime\tMidiPitch\n0.5\t1.25\t60\n0.5\t2.5\t64\n"},
        {"": 2, "duration(MidiPitch=64) = 2 and Length>0": 2},
    ),
    "MDB Drums": (
        ["MusicDelta_Rock", "MusicDelta_Disco"],
        {"audio/drum_only/%_Drum.wav": 20, "audio/full_mix/%_MIX.wav": 20,
         "annotations/class/%_class.txt": "0.01 \t KD \n0.01 \t HH \n0.55 \t SD \n",
         "annotations/beats/%_MIX.beats": BEATS},
        {"Hit=KD and has Beat and Length>0": 2, "has Segment": 0},
    ),
    "MedleyDB melody": (
        ["MusicDelta_Beethoven", "Ada_Owls"],
        {"audio/%_MIX.wav": 2, "melody1/%_MELODY1.csv": F0, "melody2/%_MELODY2.csv": F0,
         "melody3/%_MELODY3.csv": lines("{t},{hz},0.0,0.0,{hz},0.0", 200, 0.005805)},
        {"": 2, "has Pitch and Length>0": 2, "has Event or has Segment": 0},
    ),
    "MIR-1K": (
        ["abjones_1_01", "amy_2_03"],
        {"Wavfile/%.wav": 3, "PitchLabel/%.pv": "0\n0\n52.1\n52.3\n0\n",
         "vocal-nonvocalLabel/%.vocal": "0\n0\n1\n1\n0\n", "Lyrics/%.txt": "the owls at night"},
        {"": 2, "has Event or has Segment": 0},
    ),
    "MusicNet": (
        ["1727", "2303"],
        {
            "musicnet_metadata.csv": "id,composer,composition,ensemble,seconds\n"
            "1727,Ada,Quintet,Piano Quintet,20\n2303,Kiln,Prelude,Solo Piano,20\n",
            "musicnet/train_data/%.wav": 20,
            "musicnet/train_labels/%.csv": "start_time,end_time,instrument,note,start_beat,end_beat,"
            "note_value\n9182,90078,43,53,4.0,1.5,Dotted Quarter\n90078,154078,1,65,5.5,0.5,Eighth\n",
        },
        {"": 2, "has Composer and duration(note=65) = 8": 2},
    ),
    "Orchset": (
        ["Beethoven-S3-I-ex1", "Holst-ThePlanets-ex2"],
        {"audio/mono/%.wav": 2, "audio/stereo/%.wav": 2, "GT/%.mel": lines("{t}\t{hz}", 150, 0.01),
         "Orchset.csv": "excerpt,Melodic Instrument(s)\nBeethoven-S3-I-ex1.wav,strings\n"
         "Holst-ThePlanets-ex2.wav,brass\n"},
        {"has Pitch and has Length and id~ex": 2},
    ),
    "PHENICX-Anechoic": (
        ["cello", "bass"],
        {"audio/beethoven/%.wav": 5, "annotations/beethoven/%.txt": "4.2,4.7,A3\n4.7,4.9,C#4\n",
         "annotations/beethoven/flute.txt": "1.2,2.7,A5\n2.7,3.1,E6\n"},
        {"has Note": 3, "has Chord": 0},
    ),
    "POP909": (
        ["001", "002", "003"],
        {"POP909/%/chord_audio.txt": CHORDS.replace(" ", "\t"), "POP909/%/beat_audio.txt": BEATS,
         "POP909/%/key_audio.txt": "2.67\t19.2\tGb:maj\n"},
        {"": 3, "has Chord and has Beat and Key=major": 3},
    ),
    "RWC": (
        [],
        {
            "metadata/rwc-p.csv": "Piece No.,Cat. Suffix,Tr. No.,Title,Artist (Vocal),Length,Tempo\n"
            "No. 1,M01,Tr. 01,Owls,Ada,0:20,135\nNo. 17,M02,Tr. 01,Tide,Kiln,0:20,97\n",
            "audio/rwc-p-m01/1.wav": 20,
            "audio/rwc-p-m02/1.wav": 10,
            "AIST.RWC-MDB-P-2001.BEAT/RM-P017.BEAT.TXT": "4\t4\t384\n49\t49\t48\n93\t93\t96\n",
            "AIST.RWC-MDB-P-2001.CHORUS/RM-P017.CHORUS.TXT": '4\t426\t"intro"\n426\t926\t"chorus A"\n',
        },
        {"": 2, "Artist=Kiln and Length=10 and has Beat and duration(Segment~chorus) = 5": 1},
    ),
    "SALAMI": (
        ["2", "10", "1015"],
        {
            "metadata/metadata.csv": "SONG_ID,SOURCE,SONG_DURATION,SONG_TITLE,ARTIST,CLASS\n"
            "2,Codaich,20,Owls,Ada,popular\n10,Codaich,20,Tide,Kiln,jazz\n1015,IA,20,Moss,Vale,jazz\n",
            "annotations/%/textfile1.txt": "0.0\tSilence\n0.46\tA, a, Intro\n8.25\tB, b, Verse\n19.9\tEnd",
            "annotations/%/textfile2.txt": "0.0\tSilence\n0.5\tA, a, Intro\n19.9\tEnd",
            "annotations/%/parsed/textfile1_functions.txt": PARTS,
            "annotations/%/parsed/textfile1_uppercase.txt": "0.0\tSilence\n0.46\tA\n8.25\tB\n19.9\tEnd",
            "audio/%.wav": 20,
        },
        {"": 3, "Class=jazz and duration(Segment=verse) > 11": 2, "Segment upper=B": 3},
    ),
    "Saraga": (
        ["Owls/Owls", "Tide/Tide"],
        {
            "concert/%.mp3.wav": 20,
            "concert/%.bpm-manual.txt": "82,0.06,8.35\n82,8.35,16.7\n82,16.7,19.3\n",
            "concert/%.sections-manual-p.txt": "0.06\t1\t8.29\tPallavi\n8.35\t1\t8.35\tAnupallavi\n",
            "concert/%.pitch.txt": lines("{t}\t{hz}", 200, 0.0044444),
        },
        {"": 2, "Tempo=82 and has Pitch and duration(Segment==Pallavi) = 8..9 and Length>0": 2},
    ),
    "Schubert Winterreise": (
        ["Schubert_D911-01_HU33", "Schubert_D911-02_SC06"],
        {
            "01_RawData/audio_wav/%.wav": 20,
            "02_Annotations/ann_audio_chord/%.csv": "start;end;shorthand;extended;majmin\n"
            '0.24;5.2;"C:min";"C:(b3,5)";"C:min"\n5.2;9.1;"G:7";"G:(3,5,b7)";"G:maj"\n',
            "02_Annotations/ann_audio_localkey-ann1/%.csv": 'start;end;key\n0.24;19.2;"C:min"\n',
            "02_Annotations/ann_audio_structure/%.csv": 'start;end;structure\n0.24;9.1;"I"\n9.1;19;"A"\n',
        },
        {"": 2, "Key=minor and shorthand=G:7 and structure=A and Length>0": 2},
    ),
    "SMC": (
        ["001", "002", "117"],
        {"SMC_MIREX_Audio/SMC_%.wav": 20, "SMC_MIREX_Annotations/SMC_001_2_1_1_a.txt": TIMES,
         "SMC_MIREX_Annotations/SMC_002_3_2_1_m.txt": TIMES, "SMC_MIREX_Annotations/SMC_117_2_2_1_f.txt": TIMES,
         "SMC_MIREX_Tags/SMC_%.tag": "expressive timing\nslow tempo\nf1\n"},
        {"": 3, "(has Event or has Beat) and Length>0": 3},
    ),
    "TONAS": (
        ["01-D_AMairena", "02-D_Rey"],
        {"Deblas/%.wav": 5, "Deblas/%.f0.Corrected": lines("{t}  0.00{n}  {hz}  {hz}", 200, 0.0029, 0.197),
         "Deblas/%.notes.Corrected": "43.000000\n0.216667, 0.433333, 66.00, 0.018007\n0.65, 1.01, 67.00, 0.02\n"
         "1.66, 0.2, 69.00, 0.02\n1.9, 0.4, 67.00, 0.02\n"},
        {"": 2, "duration(Note=69) = 0.1..0.3": 2, "Note<1 or Note>100 or has Event": 0},
    ),
    "TUT acoustic scenes": (
        ["a001_0_30", "b020_90_120"],
        {"audio/%.wav": 3, "meta.txt": "audio/a001_0_30.wav\tbeach\ta001\naudio/b020_90_120.wav\tbus\tb020\n"},
        {"": 2, "Label=bus and Column_3=b020 and Length>0": 1},
    ),
    "TUT sound events": (
        ["a001", "b020"],
        {"audio/%.wav": 9, "meta.txt": "audio/a001.wav\tstreet\t1.5\t2.5\tcar\tmixture\ta001\n"
         "audio/b020.wav\tstreet\t3.5\t8.25\tpeople walking\tmixture\tb020\n"},
        {"": 2, "Event==car and Scene=street and Length>0": 1, "Event~mixture": 0},
    ),
    "URMP": (
        ["01_Jupiter", "02_Sonata"],
        {"%_vn_vc/AuMix_%_vn_vc.wav": 5, "%_vn_vc/AuSep_1_vn_%.wav": 5, "%_vn_vc/AuSep_2_vc_%.wav": 5,
         **{f"%_vn_vc/F0s_{part}_%.txt": lines("{t}\t{hz}", 200, 0.01, 0.023) for part in ("1_vn", "2_vc")},
         **{f"%_vn_vc/Notes_{part}_%.txt": "1.3\t\t293.66\t\t0.45\n1.81\t\t440.0\t\t0.3\n" for part in ("1_vn", "2_vc")}},
        {"": 6, "id~AuSep and has Pitch and duration(Note=440) = 0.2..0.4": 4},
    ),
    "vocadito": (
        ["1", "2", "10"],
        {
            "vocadito_metadata.csv": "track_id,singer_id,average_pitch,language\n1,S1,50,Tagalog\n"
            "2,S2,55,Spanish\n10,S2,61,English\n",
            "Audio/vocadito_%.wav": 5,
            "Annotations/F0/vocadito_%_f0.csv": F0,
            "Annotations/Notes/vocadito_%_notesA1.csv": "0.66,143.74,0.29\n1.01,158.4,0.3\n",
            "Annotations/Lyrics/vocadito_%_lyrics.txt": "the owls\nat night\n",
        },
        {"": 3, "singer_id=S2 and has Pitch and duration(Note>150) = 0.2..0.4 and Length>0": 2},
    ),
}  # fmt: skip
