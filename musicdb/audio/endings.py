"""The names of audio formats, importable without loading any decoder."""

_LOSSLESS = ".wav .flac .aiff .aif .aifc .au .snd .w64 .rf64 .caf .wv .ape .tta"
_LOSSY = ".m4a .ogg .oga .opus .mp3 .aac .wma .mpc .mp2 .ac3 .m4b .mka .mp4 .webm"

AUDIO_ENDINGS: tuple[str, ...] = (*_LOSSLESS.split(), *_LOSSY.split())
"""File endings taken for audio, in order of preference when several files share a name."""

AUDIO_FORMATS = ("wav", "flac", "ogg", "mp3")
"""The formats that can be written. Each name is also the file's ending."""
