"""Text as LaTeX that pdflatex prints with no package."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True, order=True)
class Latex:
    """Marks a caption, heading or cell as LaTeX, such as `Latex("$M=8$")`. It is not escaped."""

    # Not a subclass of str: with pyarrow installed, pandas would turn it into a plain one.
    source: str

    def __post_init__(self) -> None:
        if not isinstance(self.source, str):
            raise TypeError(f"Latex takes text, not {type(self.source).__name__}")
        if fault := _fault(self.source):
            raise ValueError(f"Latex({self.source!r}) {fault}")

    def __str__(self) -> str:
        return self.source


def _fault(source: str) -> str:
    """A slip that would reach beyond its own cell or caption."""
    if re.search(r"[\x00-\x1f]", source):
        return r'has a control character: write one line, as a raw string such as r"$\beta$"'
    bare = re.sub(r"\\[^A-Za-z]", "", source)
    for sign in "%#" if r"\begin" in bare else "%#&":
        if sign in bare:
            return f"has a bare {sign}: write \\{sign}"
    braces = re.sub("[^{}]", "", bare)
    while "{}" in braces:
        braces = braces.replace("{}", "")
    if braces or bare.count("$") % 2:
        return f"has an unmatched {braces[:1] or '$'}"
    return "ends in a backslash" if bare.endswith("\\") else ""


def _commands(listing: str, form: str) -> dict[str, str]:
    """From words that each hold a character and then its command's name."""
    return {word[0]: form % word[1:] for word in listing.split()}


SPECIAL = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    # In braces, since a row that began with one would be read as an option of the last line.
    **{sign: "{" + sign + "}" for sign in "[]*"},
    **_commands(r"\backslash ~asciitilde ^asciicircum <less >greater |bar", r"\text%s{}"),
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
}
GREEK = """
    αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi
    ρrho σsigma ςvarsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi
    ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega µmu ϵepsilon ϑvartheta ϖvarpi ϱvarrho ϕphi ϐbeta ϰkappa
    ϒUpsilon ϴTheta ϲvarsigma ϹSigma
"""
SYMBOLS = """
    ±pm ∓mp ×times ÷div ·cdot ⋅cdot ∙bullet ∗ast ⋆star ∘circ ⊕oplus ⊗otimes ⊙odot ≤le ≥ge ⩽le ⩾ge
    ≪ll ≫gg ≠ne ≈approx ≃simeq ≅cong ∼sim ≡equiv ∝propto ≺prec ≻succ ⪯preceq ⪰succeq ∈in ∉notin
    ∋ni ⊂subset ⊃supset ⊆subseteq ⊇supseteq ∪cup ∩cap ∖setminus ∅emptyset ∀forall ∃exists ¬neg
    ∧wedge ∨vee →rightarrow ←leftarrow ↔leftrightarrow ↑uparrow ↓downarrow ↕updownarrow ↗nearrow
    ↘searrow ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ↦mapsto √surd ∞infty ∂partial ∇nabla ∆Delta
    ∑sum ∏prod ∫int ∠angle ⊥perp ⟂perp ⊤top ∣mid ∥parallel ‖Vert ⟨langle ⟩rangle ⌊lfloor ⌋rfloor
    ⌈lceil ⌉rceil ⋯cdots ℓell ℏhbar ℜRe ℑIm ℵaleph △triangle ▽bigtriangledown ◇diamond ★star
    ◯bigcirc ȷjmath
"""
MATHS = {
    **_commands(GREEK + SYMBOLS, r"\%s"),
    # TeX has no names for the Greek letters that look like Latin ones.
    **_commands("ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX", r"\mathrm{%s}"),
    **_commands("οo −- ∕/ ⁄/", "%s"),
    **_commands(r"°\circ ′\prime ″\prime\prime ‴\prime\prime\prime", "{}^{%s}"),
    **_commands("℃C ℉F", r"{}^{\circ}\mathrm{%s}"),
    **_commands("𝒞C ℒL 𝒩N 𝒪O", r"\mathcal{%s}"),
    **_commands(
        "ℂC 𝔼E ℕN ℙP ℚQ ℝR ℤZ", r"\csname math\ifdefined\mathbb bb\else bf\fi\endcsname %s"
    ),
    **_commands("≲< ≳>", r"\mathrel{\raisebox{.4ex}{\rlap{$%s$}}\raisebox{-.7ex}{$\sim$}}"),
    "≜": r"\stackrel{\triangle}{=}",
    "≔": ":=",
    "✓": r"\ifdefined\checkmark\checkmark\else\surd\fi",
}
TEXT = {
    **_commands(
        """–endash —emdash ‒endash ―emdash ‘quoteleft ’quoteright ʼquoteright “quotedblleft
        ”quotedblright …ellipsis †dagger ‡daggerdbl §section ¶paragraph •bullet ‰perthousand
        ‱pertenthousand ©copyright ®registered ™trademark №numero €euro £sterling ¥yen ¢cent
        ¤currency ¦brokenbar ¡exclamdown ¿questiondown ´asciiacute ¨asciidieresis ¯asciimacron
        ˆasciicircum ˜asciitilde ◦openbullet""",
        r"{\text%s}",
    ),
    **_commands("ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi", r"{\%s}"),
    # LaTeX's default font encoding lacks these.
    **_commands(
        """ðdh ÐDH þth ÞTH đdj ĐDJ «guillemotleft »guillemotright ‹guilsinglleft
        ›guilsinglright „quotedblbase ‚quotesinglbase""",
        r"\UseTextSymbol{T1}{\%s}",
    ),
    **_commands("‐- ‑- ﬀff ﬁfi ﬂfl ﬃffi ﬄffl ĳij ĲIJ", "{%s}"),
}
TEXT_ACCENTS = _commands(
    "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0305= \u0306u \u0307. \u0308\" \u030ar \u030bH "
    "\u030cv \u0323d \u0326textcommabelow \u0327c \u0331b \u0328UseTextAccent{T1}{\\k}",
    r"\%s",
)
MATHS_ACCENTS = _commands(
    "\u0300grave \u0301acute \u0302hat \u0303tilde \u0304bar \u0305bar \u0306breve \u0307dot "
    "\u0308ddot \u030ccheck \u0338not \u20d7vec",
    r"\%s",
)
INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u2060\ufe0e\ufe0f\ufeff"))
SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
UNKNOWN = "unknown"
ABOVE = 230  # Unicode's class of the accents that stand over a letter


def as_latex(text: str | Latex) -> tuple[str, set[str]]:
    """LaTeX for this text, on one line, and the characters in it that pdflatex cannot print.

    In marked text, only the characters beyond ASCII are translated.
    """
    marked = isinstance(text, Latex)
    line = unicodedata.normalize("NFC", " ".join(str(text).translate(INVISIBLE).split()))
    parts: list[str] = []
    unknown: set[str] = set()
    for kind, group in groupby(_with_accents(line), _kind):
        run = list(group)
        if kind == UNKNOWN:
            unknown.update(run)
            parts.append("".join(run) if marked else _fallback("".join(run)))
        elif kind:
            inside = as_latex(unicodedata.normalize("NFKC", "".join(run)))[0]
            parts.append(f"{{{kind}{{{inside}}}}}")
        else:
            parts += map(_in_either_mode if marked else _escaped, run)
    source = "".join(parts)
    if marked:
        return re.sub(r"^(?=[\[*])", "{}", source), unknown
    return re.sub(r"([-'])(?=\1)", r"\1{}", source), unknown  # two would make a dash or a quote


def _with_accents(line: str) -> list[str]:
    """The characters, each with any combining accents that follow it."""
    letters: list[str] = []
    for character in line:
        if letters and unicodedata.combining(character):
            letters[-1] += character
        else:
            letters.append(character)
    return letters


def _kind(letter: str) -> str:
    """Nothing for an ordinary character, the command that raises or lowers it, or UNKNOWN."""
    if _escaped(letter):
        return ""
    script = SCRIPTS.get(unicodedata.decomposition(letter[0]).partition(" ")[0])
    plain = _with_accents(unicodedata.normalize("NFKC", letter))
    return script if script and all(map(_escaped, plain)) else UNKNOWN


def _escaped(letter: str) -> str:
    """Empty, if there is no way to print it."""
    return _text(letter) or ((maths := _maths(letter)) and f"${maths}$")


def _in_either_mode(letter: str) -> str:
    """For marked text, where a character may stand inside a formula or outside."""
    if letter.isascii():
        return letter
    if text := _text(letter):
        return rf"{{\mbox{{{text}}}}}"
    return rf"{{\ensuremath{{{_maths(letter)}}}}}"


def _text(letter: str) -> str:
    if letter.isascii():
        return SPECIAL.get(letter, letter) if letter.isprintable() else ""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in TEXT_ACCENTS:
        if unicodedata.combining(accents[0]) == ABOVE:
            if base == "j":  # Times has no dotless j, and prints a black box
                return ""
            base = base.replace("i", r"\i")
        return f"{TEXT_ACCENTS[accents[0]]}{{{base}}}"
    return TEXT.get(letter, "")


def _maths(letter: str) -> str:
    if letter in MATHS:
        return MATHS[letter]
    if unicodedata.decomposition(letter[0]).startswith("<fraction>"):
        above, below = unicodedata.normalize("NFKC", letter).split("⁄")
        return rf"\frac{{{above}}}{{{below}}}" if below.isdigit() else ""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    source = rf"\mathrm{{{base}}}" if base.isascii() and base.isalnum() else MATHS.get(base, "")
    source = r"\jmath" if base == "j" else source
    if not source or not set(accents) <= set(MATHS_ACCENTS):
        return ""
    for accent in accents:
        source = f"{MATHS_ACCENTS[accent]}{{{source}}}"
    return source


def code_points(text: str) -> str:
    """Such as U+4E2D."""
    return " ".join(f"U+{ord(character):04X}" for character in text)


def _fallback(text: str) -> str:
    """The text itself under XeLaTeX and LuaLaTeX, and its code points under pdflatex."""
    codes = f"[{code_points(text)}]"
    if not text.isprintable() or set(text) & set(SPECIAL):
        return f"{{{codes}}}"
    return rf"{{\ifdefined\Umathcode {text}\else{codes}\fi}}"
