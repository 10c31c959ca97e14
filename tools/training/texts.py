"""Made-up lines of text: prose, loose words, receipts, codes, in the languages of Europe."""

import re
import string
import unicodedata
from collections import defaultdict
from functools import cache

from edge_ocr.common.files import read_text
from edge_ocr.recognize.alphabet import CLASSES
from tools.training import codes, figures, sets
from tools.training.dice import Dice
from tools.training.fetch import CACHE

_TRADE = """total subtotal tax cash change card credit debit visa amount due balance paid payment receipt invoice order
item items qty price unit discount rounding service charge tip gratuity table guest server cashier date time tel fax
phone no ref code thank you please come again sale sales net gross vat member store street road avenue suite inc ltd co
corp company name address account number page from to subject use by best before exp lot batch weight free new save
off open closed exit gate ticket seat row platform welcome customer copy approved terminal email description""".split()
_LITTLE = """the the the the
of of and and to to in a is that for it as was with be by on not he I this are or his from at
which but have an had they you were their one all we can her has there been if more when will would who so no our your
It's don't we're I'm I'll I've I I -- Mr. Mrs. Dr. St. U.S. e.g. i.e. etc. II III IV VII XI I/O w/o""".split()
_LITTLE_RU = """и и и в в в не на на с с что по к о от за из у для при до или а но это как его их все был также если
г. ул. д. руб. т.д. № ООО РФ ИНН итого сумма цена чек касса дата шт. кг я мы вы он она же бы то об со ли""".split()
_SCIENCE = """mean median SD SE SEM CI OR HR RR IQR range total age sex male female years months days group control
patients cases sample model variable value score rate ratio index level time baseline yes no none other unknown NA N/A
ND NS P p n N pH DNA RNA PCR BMI (%) (%) (n) (SD) (years) (kg) (mm) (min) (mg/L) (kg/m²) mg/dL mmol/L ng/ml µM µg/ml
mmHg kDa bp R² vs. et al. I II III IV type stage grade low high positive negative of of and in to with for""".split()
_SPOKEN = """oh ah no yes yeah hey hi okay OK well what why who how where when so now wait look come go stop please
sorry thanks right sure good fine here there huh hmm uh um wow I I I you you you we he she it me my your that this is
do did not on up out a the to know think want see get let's I'm I'll it's don't can't you're that's what's""".split()
_EVERYDAY = {"fr": 5, "es": 3, "de": 3, "it": 2, "pt": 2, "nl": 1, "sv": 0.5, "da": 0.5}
# The words that these languages join to the next one with an apostrophe.
_ELIDED = {"fr": "l l l d d qu j n s c m", "it": "l l d un dell all"}
# The marked letters of the languages for which there is no word list. Words of other languages are dressed in them.
_MARKED = [
    "ąćęłńóśźż", "áéíóöőúüű", "ăâîșț", "čćđšž", "áäčďéíĺľňóôŕšťúýž", "ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž",
    "áðéíóúýþæö", "ċġħżàèìòù", "âêîôûŵŷ", "àâæçèéêëîïôœùûÿ", "ãõñìòåøß",
]  # fmt: skip
_UNMARKED = dict(zip("łđðþħæœøß", "lddthaoos", strict=True))
_SIGNS = "".join(c for c in CLASSES if len(c) == 1 and not c.isalnum() and c != " ")
_GREEK_PLAIN = str.maketrans("άέήίόύώΐΰ", "αεηιουωϊϋ")
_CYRILLIC = "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"


@cache
def _sentences() -> list[list[str]]:
    """List WordNet's definitions and examples, as lists of words."""
    found = []
    for path in sorted((CACHE / "debian/wordnet-base/usr/share/wordnet").glob("data.*")):
        for row in read_text(path).splitlines():
            for part in row.partition(" | ")[2].split(";"):
                words = part.strip(' "').replace("`", "'").replace("--", "—").split()
                found += [words] * (len(words) > 3) * (2 if '"' in part else 1)
    return found


@cache
def _english(kind: str) -> list[str]:
    paths = sorted((CACHE / "debian/scowl/usr/share/dict/scowl").glob(f"english-{kind}.[1-6]?"))
    return [word for path in paths for word in read_text(path).split() if "'" not in word]


@cache
def _russian() -> tuple[list[tuple[str, str]], dict[str, list[tuple[str, str, re.Pattern[str]]]]]:
    """List Hunspell's stems with their flags, and the suffix rules of each flag."""
    folder = CACHE / "debian/hunspell-ru/usr/share/hunspell"
    rules = defaultdict(list)
    for fields in map(str.split, read_text(folder / "ru_RU.aff").splitlines()):
        if len(fields) >= 5 and fields[0] == "SFX":
            rules[fields[1]].append((fields[2].strip("0"), fields[3].strip("0"), re.compile(fields[4] + "$")))
    return [row.partition("/")[::2] for row in read_text(folder / "ru_RU.dic").splitlines()[1:]], rules


def _russian_word(dice: Dice) -> str:
    if dice.chance(0.3):
        return dice.choice(_LITTLE_RU)
    stems, rules = _russian()
    if dice.chance(0.08):  # an abbreviation
        return dice.choice(stems)[0][: dice.randint(1, 3)] + "."
    stem, flags = min(dice.choice(stems), dice.choice(stems), key=lambda entry: len(entry[0]))
    options = rules[dice.choice(flags)] if flags else []
    for cut, added, condition in dice.sample(options, min(len(options), 12)):
        if condition.search(stem):
            return stem.removesuffix(cut) + added
    return stem


def _symbol(dice: Dice) -> str:
    """Make up the name of a gene, a compound or a variable, or a run of bases."""
    letters = "".join(dice.choices(string.ascii_lowercase, k=dice.randint(2, 4)))
    name = dice.choice((letters.upper(), letters.upper(), letters.title()))
    number = dice.choice(("", "", "-")) + str(int(dice.log_uniform(1, 200)))
    bases, greek = "".join(dice.choices("ACGT", k=dice.randint(6, 22))), dice.choice("αβγδ")
    return dice.choice((name, name + number, name + number, name + number + letters[0], f"{name}-{greek}", bases))


def _dialogue(dice: Dice, length: int) -> str:
    """Make up a subtitle: a few spoken words, perhaps after a speaker's dash."""
    words = [dice.choice(_SPOKEN)]
    while len(" ".join(words)) < length - 3:
        words[-1] += "," * dice.chance(0.1)
        words.append(dice.choice(_SPOKEN if dice.chance(0.6) else dice.choice(_sentences())))
    text = " ".join(words)
    text = text[0].upper() + text[1:] + dice.choice((".", ".", ".", ".", "?", "?", "!", "...", ",", "", "?!"))
    text = dice.choice(("{}",) * 12 + ("- {}",) * 5 + ("-{}", "– {}", "— {}", "[{}]", '"{}"', "...{}")).format(text)
    return in_capitals(text) if dice.chance(0.07) else text


def _everyday_word(dice: Dice, language: str) -> str:
    """Pick a word about as often as it is used."""
    words = sets.words().get(language) or _LITTLE
    word = words[int(dice.log_uniform(2, len(words) + 1)) - 2]
    if language in _ELIDED and word[0] in "aeiouéh" and len(word) > 2 and dice.chance(0.4):
        return f"{dice.choice(_ELIDED[language].split())}'{word}"
    return word


@cache
def _marked_forms(letters: str) -> dict[str, list[str]]:
    forms = defaultdict(list)
    for letter in letters:
        forms[_UNMARKED.get(letter) or unicodedata.normalize("NFD", letter)[0]].append(letter)
    return forms


def _marked(dice: Dice, word: str, letters: str) -> str:
    """Put some of a language's marked letters in place of the plain ones that they are built on."""
    forms = _marked_forms(letters)
    return "".join(dice.choice(forms[c]) if c in forms and dice.chance(0.4) else c for c in word)


def _listed_word(dice: Dice, language: str) -> str:
    """Pick a word of a language, common ones more often, and those with its own letters more often still."""
    words = sets.words().get(language) or _english("words")
    first, second = (words[int(len(words) ** dice.random() ** 0.6) - 1] for _ in range(2))
    return second if first.isascii() else first


def _language(dice: Dice) -> str:
    """Pick a language by its code, or one without a list by its marked letters. Other scripts have more to learn."""
    listed = {language: 1 if words[0].isascii() else 4 for language, words in sets.words().items()}
    return dice.weighted(listed | dict.fromkeys(_MARKED, 0.55))


def _oddity(dice: Dice, russian: bool) -> str:
    """Make up what no word list holds: addresses, signs and jumbles, so that the recogniser cannot just guess."""
    first, second = dice.choice(_english("words")), dice.choice(_english("upper")).lower()
    letters = _CYRILLIC if russian else string.ascii_lowercase
    jumble = "".join(dice.choices(letters + letters.upper() * dice.randint(0, 1), k=dice.randint(1, 7)))
    sign, domain = dice.choice(_SIGNS), dice.choice((".com", ".com", ".org", ".net", ".co.uk", ".ru"))
    joined = "".join(
        word.capitalize() for word in dice.sample([first, second, dice.choice(_TRADE)], dice.randint(2, 3))
    )
    addresses = [
        joined + domain,
        f"www.{first}{domain}",
        f"{second}@{first}{domain}",
        f"{dice.choice(('http', 'https'))}://{second}{domain}/",
        f"{first}_{second}",
    ]
    others = [*dice.sample(addresses, 2), joined, jumble, jumble, jumble.upper(), sign, sign + jumble, second + sign]
    return dice.choice(
        [*others, dice.choice(letters).upper() + ".", dice.choice("&-:=*/|•—"), "*" * dice.randint(1, 4)]
    )


def _uncommon_word(dice: Dice) -> str:
    """Pick an unpredictable word: one with a rare letter, a long one, or two that are written as one."""
    words = dice.choices(_english(dice.choice(("words", "words", "upper"))), k=40)
    letter = dice.choice("qqjxz")
    rare = next((word for word in words if letter in word), words[0])
    return dice.choice((rare, rare, max(words[:4], key=len), words[0] + words[1].lower()))


def _punctuated(dice: Dice, word: str, rate: float) -> str:
    if not dice.chance(rate):
        return word
    forms = ["{},"] * 14 + ["{}."] * 10 + ["{}:"] * 4
    rare = '{}; {}; {}! {}? ({}) ({} {}) “{} {}” {},” {}.” "{}" ‘{}’ «{}» {}\'s {}’s'
    rare += " {}- {}... {}* {}® ¿{} <{}> {}(s) [{}] [{}] /{}/"
    return dice.choice(forms + rare.split()).format(word)


def _word(dice: Dice, kind: str, language: str = "") -> str:
    russian = kind == "russian"
    source = dice.weighted(
        {
            "loose": {"word": 6, "name": 3, "little": 2, "trade": 1, "figure": 1.5, "oddity": 1.2},
            "trade": {"word": 2, "name": 1.5, "trade": 5, "figure": 7, "oddity": 1.2},
            "figures": {"figure": 1},
            "table": {"science": 4, "gloss": 4, "word": 1, "name": 1, "symbol": 1.2, "uncommon": 1, "statistic": 1},
            "statistics": {"statistic": 1},
            "everyday": {"everyday": 20, "figure": 1},
            "uncommon": {"uncommon": 5, "little": 1, "figure": 1},
            "european": {"listed": 14, "figure": 1, "oddity": 0.3},
            "russian": {"russian": 16, "figure": 1.5, "oddity": 0.7, "name": 0.2},
        }[kind]
    )
    match source:
        case "figure":
            return _punctuated(dice, figures.figure(dice), 0.06)
        case "statistic":
            return figures.statistic(dice)
        case "symbol":
            return _symbol(dice)
        case "science":
            word = dice.choice(_SCIENCE)
        case "gloss":
            word = max(dice.choices(dice.choice(_sentences()), k=2), key=len)
        case "everyday":
            word = _everyday_word(dice, language)
        case "oddity":
            return _oddity(dice, russian)
        case "russian":
            word = _russian_word(dice)
        case "uncommon":
            word = _uncommon_word(dice)
        case "name":
            word = dice.choice(_english(dice.choice(("upper", "upper", "upper", "abbreviations"))))
        case "little" | "trade":
            word = dice.choice(_LITTLE if source == "little" else _TRADE)
        case "listed":
            word = _listed_word(dice, language)
            word = _marked(dice, word, language) if language in _MARKED else word
        case _:
            word = min(dice.choices(_english("words"), k=2), key=len)
    if dice.chance(0.04):
        word += dice.choice("----//&.") + _word(dice, kind, language)
    return _punctuated(dice, word[0].upper() + word[1:] if dice.chance(0.1 if russian else 0.15) else word, 0.2)


def line_of_text(dice: Dice, kind: str, length: int) -> str:
    """Make up about `length` characters.

    `kind` is prose, loose, trade, figures, table, uncommon, european, everyday, dialogue, russian, code or mrz.
    """
    if kind == "code":
        return codes.label(dice)
    if kind == "mrz":
        return codes.machine_readable(dice, _english("upper"), max(length, 12))
    if kind == "dialogue":
        return _dialogue(dice, length)
    if kind == "table" and dice.chance(0.45):
        kind, length = "statistics", length // 2
    words: list[str] = []
    language = _language(dice) if kind == "european" else dice.weighted(_EVERYDAY) if kind == "everyday" else ""
    while sum(map(len, words)) + len(words) <= length:
        if kind == "prose":
            sentence = [_punctuated(dice, w, 0.07) if w.isalpha() else w for w in dice.choice(_sentences())]
            sentence[0], sentence[-1] = sentence[0].capitalize(), sentence[-1].rstrip(".,;:?!")
            sentence[-1] += dice.choice(".....,,;?!:")
            words += sentence[0 if words or dice.chance(0.3) else dice.randrange(len(sentence)) :]
        else:
            words.append(_word(dice, kind, language))
    while len(words) > 1 and sum(map(len, words[:-1])) + len(words) > length:
        words.pop()
    if kind == "statistics":
        return " ".join(words)
    if kind == "table" and dice.chance(0.85):
        return " ".join([words[0][0].upper() + words[0][1:] if dice.chance(0.6) else words[0], *words[1:]])
    if dice.chance({"prose": 0.1, "trade": 0.5, "russian": 0.18, "european": 0.22, "everyday": 0.08}.get(kind, 0.35)):
        return in_capitals(" ".join(words).replace("i", "İ" if language == "tr" else "i"))
    if dice.chance({"prose": 0.08, "russian": 0.03, "european": 0.15, "everyday": 0.05}.get(kind, 0.45)):
        return " ".join(word[0].upper() + word[1:] for word in words)
    return " ".join(words)


def name_on_sign(dice: Dice) -> str:
    """Make up what a sign or a poster says in large letters: a word or two, mostly common ones and in capitals."""
    if dice.chance(0.15):
        return line_of_text(dice, dice.choice(("trade", "european", "everyday", "figures", "russian")), 4)
    sources = (
        lambda: dice.choice([word for word in dice.choice(_sentences()) if word.isalpha()] or _TRADE),
        lambda: min(dice.choices(_english("words"), k=3), key=len),
        lambda: dice.choice(_english("upper")),
    )
    text = " ".join(dice.choices(sources, (5, 3, 2))[0]() for _ in range(dice.choice((1, 1, 1, 2))))
    text = dice.choices((in_capitals, str.title, str.lower), (6, 3, 1))[0](text)
    if dice.chance(0.08):
        owner = "'S" if text.isupper() else "'s"
        return dice.choice((text + owner, text + owner, text + "!", text.replace(" ", " & "), text.replace(" ", "")))
    return text


def in_capitals(text: str) -> str:
    """Return the text in capitals, as a printer would set it: the micro sign stays, and Greek loses its accents."""
    return "".join(c if c == "µ" else c.upper() for c in text.translate(_GREEK_PLAIN))
