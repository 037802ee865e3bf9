from . import glide as glide
from . import percussion as percussion
from . import rhythm as rhythm
from . import strokes as strokes
from . import sustain as sustain
from . import texture as texture
from . import timbre as timbre
from . import tonal as tonal
