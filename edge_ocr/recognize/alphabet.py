"""The characters that the networks are trained on, grouped so that letters of one shape share a class."""

# Shape cannot tell these apart; the lexicon chooses by the word's script and the languages.
_SHARED = (
    "AАΑ BВΒ CС EЕΕ HНΗ IІΙ KКΚ MМΜ NΝ OОΟ PРΡ TТΤ XХΧ YΥ ZΖ aа cс eе iі oоο pр vν xх yу "
    "ËЁ ëё ÏЇΪ ïї ŸΫ óό ГΓ ПΠ ФΦ кκ µμ ĐÐ ŞȘ şș ŢȚ ţț"
)
_ALONE = (
    " 0123456789DFGJLQRSUVWbdfghjklmnqrstuwz"
    "!\"#$%&'()*+,-./:;<=>?@[\\]_{|}~"
    "£€¥¢₽₹№§°±×©®«»—•¿¡²³½¼¾"
    "ÀÁÂÃÄÅÆÇÈÉÊÌÍÎÑÒÓÔÕÖØÙÚÛÜŒàáâãäåæçèéêìíîñòôõöøùúûüœßÿ"
    "ĀĂĄĆĊČĎĒĖĘĚĞĠĢĦĪĮİĶĹĻĽŁŃŅŇŐŔŘŚŠŤŪŮŰŲŴÝŶŹŻŽÞ"
    "āăąćċčďđēėęěğġģħīįıķĺļľłńņňőŕřśšťūůűųŵýŷźżžþð"
    "БДЖЗИЙЛУЦЧШЩЪЫЬЭЮЯҐЄбвгджзийлмнптфцчшщъыьэюяґє"
    "ΔΘΛΞΣΨΩΆΈΉΊΌΎΏαβγδεζηθιλξπρσςτυφχψωάέήίύώϊϋΐΰ"
)
CLASSES: tuple[str, ...] = ("", *_ALONE, *_SHARED.split())

# Typographic forms that are drawn in training, and read as their plain twins.
PLAIN = str.maketrans("‘’“”„–", '\'\'"""-')
