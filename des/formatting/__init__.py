"""Generic ways to put things into words and tables, for every package. No result depends on them."""

from des.formatting.display import Displayed, Part, Table, as_text, encodable, parts_of, printable
from des.formatting.flags import as_argument, as_literal, as_typed, flag_or, speaking_of_flags
from des.formatting.phrases import counted, dates_from, joined, some_of, suggestion
