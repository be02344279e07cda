"""Any text as LaTeX that compiles with no package."""

# ruff: noqa: RUF001 (the tables are of signs that look like others)

import re
import unicodedata

_MATH = """
    ± pm  ∓ mp  ÷ div  × times  · cdot  ⋅ cdot  ∘ circ  ⊕ oplus  ⊗ otimes  ∞ infty  √ surd
    ≤ leq  ≥ geq  ≪ ll  ≫ gg  ≈ approx  ≃ simeq  ∼ sim  ≡ equiv  ≠ neq  ∝ propto  ⊥ perp
    ∈ in  ∉ notin  ⊂ subset  ⊆ subseteq  ⊃ supset  ⊇ supseteq  ∪ cup  ∩ cap  ∅ emptyset
    ∀ forall  ∃ exists  ¬ neg  ∧ wedge  ∨ vee  ∑ sum  ∏ prod  ∫ int  ∂ partial  ∇ nabla  ∆ Delta
    → rightarrow  ← leftarrow  ↔ leftrightarrow  ⇒ Rightarrow  ⇔ Leftrightarrow  ↑ uparrow
    ↓ downarrow  ⌈ lceil  ⌉ rceil  ⌊ lfloor  ⌋ rfloor  ⟨ langle  ⟩ rangle  ℓ ell  µ mu  ϵ epsilon
""".split()  # noqa: SIM905 (a list would take a line for each word)
_SPELLED = {
    **{each: rf"\{each}" for each in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "°": r"$^\circ$",
    **{sign: f"$\\{name}$" for sign, name in zip(_MATH[::2], _MATH[1::2], strict=True)},
    **{sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{
        letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("md", "mbd") + "$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: "$\\" + unicodedata.name(letter).split()[-1].title().replace("md", "mbd") + "$"
        for letter in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}
_NEEDS_T1 = "«»‹›‚„ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ˛"
"""LaTeX knows these, but its default font encoding lacks them."""
_MACRO = (
    r"\providecommand{\cochannelchar}[2]{\ifnum0\ifdefined\Umathchar1\fi"
    r"\ifcsname u8:\detokenize{#1}\endcsname1\fi>0 #1\else[U+#2]\fi}"
)
"""Sets a character if the engine reads Unicode or the document knows it, and else its number."""


def escaped(text: str) -> str:
    """Two hyphens, apostrophes or commas in a row would be set as one other sign."""
    plain = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(map(_spelled, plain)))


def _spelled(sign: str) -> str:
    if sign in _SPELLED or (sign.isascii() and sign.isprintable()):
        return _SPELLED.get(sign, sign)
    if not sign.isprintable():
        return f"{{[}}U+{ord(sign):04X}{{]}}"
    if sign in _NEEDS_T1:
        return rf"{{\ifdefined\Umathchar\else\fontencoding{{T1}}\selectfont\fi {sign}}}"
    if "À" <= sign <= "ÿ":
        return sign
    return rf"\cochannelchar{{{sign}}}{{{ord(sign):04X}}}"


def with_macros(latex: str) -> str:
    """Put before it the definition that its escaped text needs, if any."""
    return f"{_MACRO}\n{latex}" if r"\cochannelchar" in latex else latex
