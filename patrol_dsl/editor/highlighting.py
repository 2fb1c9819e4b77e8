"""A Pygments lexer, for notebooks and documents."""

from typing import ClassVar

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from patrol_dsl.compiler.builtins import BUILTINS
from patrol_dsl.syntax.words import KEYWORDS


class PatrolLexer(RegexLexer):
    name = "Patrol"
    aliases: ClassVar = ["patrol"]
    filenames: ClassVar = ["*.patrol"]

    tokens: ClassVar = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"|[“”„][^“”"\n]*[“”"]|‘[^’\n]*’', String),
            (r"\.\.|<[-−]>|[-−]>|[=!<>]=|[-−+*/%^·⋅×→↔=;≤≥≠]|(?<=\s)[<>](?=\s)", Operator),
            (
                r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?: ?(?:ms|s|min|h)\b)?",
                Number,
            ),
            (r"@\w+", Name.Label),
            (r"(?:nu|ν)_|U\b", Name.Builtin),
            (words(sorted(KEYWORDS), suffix=r"\b"), Keyword),
            (words(sorted(BUILTINS), suffix=r"(?=\s*\()"), Name.Builtin),
            (r"[][(){},:@<>⟨⟩〈〉]", Punctuation),
            (r"[^\W\d][^\s!-/:-@\[-^`{-~−·⋅×→↔≤≥≠⟨⟩〈〉“”„‘’]*", Name),
        ]
    }
