"""The characters that ship, grouped so that letters of one shape share a class."""

# Shape cannot tell these apart; the lexicon chooses by the word's script.
_SHARED = "AА BВ CС EЕ HН KК MМ OО PР TТ XХ aа cс eе oо pр xх yу ËЁ ëё"
_ALONE = (
    " 0123456789DFGIJLNQRSUVWYZbdfghijklmnqrstuvwz"
    "!\"#$%&'()*+,-./:;<=>?@[\\]_{|}~"
    "£€¥¢₽№§°±©®«»—•¿¡"
    "ÀÁÂÃÄÅÆÇÈÉÊÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒàáâãäåæçèéêìíîïñòóôõöøùúûüœß"
    "БГДЖЗИЙЛПУФЦЧШЩЪЫЬЭЮЯбвгджзийклмнптфцчшщъыьэюя"
)
CLASSES: tuple[str, ...] = ("", *_ALONE, *_SHARED.split())

# Typographic forms that are drawn in training, and read as their plain twins.
PLAIN = str.maketrans("‘’“”„–×", '\'\'"""-x')
