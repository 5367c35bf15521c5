"""The verbs, one a file, and the table of those that take only arrays and plain options."""

from mulacc.verb import Verb
from mulacc.verbs.bilinear import Bilinear
from mulacc.verbs.matmul import Matmul
from mulacc.verbs.polymul import Polymul
from mulacc.verbs.square import Square
from mulacc.verbs.syrk import Syrk

VERBS: dict[str, type[Verb]] = {verb.name: verb for verb in (Polymul, Matmul, Syrk, Square, Bilinear)}
