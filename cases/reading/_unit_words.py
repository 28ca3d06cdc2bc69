"""The words that engineers type for units, and those that Pint would take for something else."""


def _by_word(words_of: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in words_of.items() for word in words.split()}


# Words whose letter case decides their meaning.
EXACT = _by_word(
    {
        "deg": "Grad",
        "Gal": "Gal",
        "MN": "MN",
        "mN": "mN",
        "megapond": "Mp",
        "metric_horsepower": "PS",
        "N": "Н",
    }
)
# Symbols that mean one thing in any letter case, and words in lower case.
CASELESS = {
    symbol.lower(): symbol
    for symbols in (
        "mm cm dm km m in inch inches ft um μm s sec ms us μs min h hr Hz kHz rpm rps kg g t lb",
        "N kN daN kgf tf lbf kip kips psi ksi bar Pa hPa kPa MPa GPa J rad deg mph",
    )
    for symbol in symbols.split()
} | _by_word(
    {
        "μm": "my mü mikrometer 微米 мкм",
        "mm": "毫米 公厘 公釐 мм",
        "cm": "zentimeter 厘米 公分 см",
        "dm": "dezimeter 分米",
        "m": "米 公尺 м",
        "km": "千米 公里 км",
        "inch": "zoll 英寸 英吋 吋",
        "ft": "英尺",
        "mm^2": "qmm sqmm",
        "cm^2": "qcm",
        "m^2": "qm sqm",
        "cm^3": "ccm",
        "m^3": "cbm",
        "liter": "升",
        "us": "mikrosekunde mikrosekunden 微秒 мкс",
        "ms": "msek millisekunde millisekunden 毫秒 мс",
        "s": "sek sekunde sekunden 秒 с",
        "min": "minuten 分 分钟 分鐘 мин",
        "h": "std stunde stunden 时 時 小时 小時 ч",
        "g": "gm gms gramm 克 公克 г",
        "kg": "kgs kilogramm 千克 公斤 кг",
        "t": "tonnen 吨 公吨 公噸 т",
        "lb": "lbs pound pounds 磅",
        "avoirdupois_pound": "lbm",
        "N": "牛 牛顿 牛頓",
        "kN": "千牛 千牛顿 千牛頓 кн",
        "MN": "兆牛",
        "kgf": "kp 千克力 公斤力 кгс",
        "tf": "吨力",
        "lbf": "磅力",
        "Pa": "帕 帕斯卡 па",
        "kPa": "千帕 кпа",
        "MPa": "兆帕 мпа",
        "GPa": "吉帕 гпа",
        "Mpsi": "msi",
        "J": "焦 焦耳",
        "mJ": "毫焦",
        "deg": "grd 度 град",
        "rad": "弧度 рад",
        "gon": "neugrad",
        "revolution": "rev revs umdr umdrehung umdrehungen 转 轉 圈 об",
        "rpm": "upm",
        "Hz": "赫 赫兹 赫茲 гц",
        "kph": "kmh",
        "percent": "prozent pct",
        "permille": "promille",
    }
)
TURNS = ("r", "u", "tr")  # Before a unit of time, as in U/min.

# Words with more than one meaning, in lower case, and the cure.
AMBIGUOUS = _by_word(
    {
        'write "t" for 1000 kg or "tf" for its weight, "short_ton" for 2000 lb, or "long_ton" '
        "for 2240 lb": "ton tons mt 噸 tonf ton_force force_ton",
        'write "deg" for 360 to a turn, or "gon" for 400': "grad grads grade grades",
        'write "thou" for 0.001 in, "mm" for millimetres, or "mrad" for an angle': "mil mils",
        'write "g" for grams, or "grain"': "gr grs",
        'write "L" for a volume, or "cm/s^2" for an acceleration': "gal gals gallon gallons",
        'write it in "kg", as it is 500 g in some places and 600 g in others': "斤",
        'write it in "kg" or "lb"': "pfund zentner ztr cwt hundredweight quarter bag 两 兩",
        'write it in "mm" (in the workshop, 1 丝 is 0.01 mm)': "丝 絲 丝米 道 条 條",
        'write "in" for inches, or else "mm"': "寸 尺",
        'write it in "mm" or "m"': "li 里 厘",
        'write "MN" for meganewtons, or "mN" for millinewtons': "mn",
    }
)
# A slip of the shift key, and what was probably meant.
SLIPS = {"mPa": "MPa", "Mm": "mm", "mpsi": "Mpsi", "Mrad": "mrad", "Mbar": "mbar"}

# Pint reads any prefix before any symbol, so that "mt" is a millitonne and "Grad" a gigaradian.
# These are the units that may be abbreviated, by Pint's names, with the prefixes that they take.
# Any other has to be spelt out.
PREFIXES = {
    "meter": "pico nano micro milli centi deci deca hecto kilo",
    "inch": "micro",
    "second": "femto pico nano micro milli centi kilo",
    "gram": "nano micro milli centi deci deca kilo mega",
    "pound": "kilo",
    "newton": "pico nano micro milli centi deca hecto kilo mega giga",
    "force_gram": "milli kilo",
    "force_pound": "kilo",
    "pascal": "micro deca hecto kilo mega giga tera",
    "bar": "micro milli deca hecto kilo",
    "pound_force_per_square_inch": "kilo mega",
    "meter_Hg": "milli centi",
    "torr": "milli",
    "joule": "femto pico nano micro milli kilo mega giga",
    "watt": "milli kilo mega",
    "watt_hour": "kilo",
    "calorie": "kilo",
    "electron_volt": "milli kilo",
    "liter": "micro milli centi deci hecto kilo",
    "radian": "nano micro milli kilo",
    "degree": "milli",
    "hertz": "milli kilo mega",
    "revolutions_per_minute": "kilo",
    "galileo": "milli",
    "strain": "micro milli",
} | _by_word(
    {
        "": (
            "angstrom fermi micron thou foot yard mile nautical_mile astronomical_unit "
            "square_inch square_foot square_yard circular_mil hectare cubic_centimeter minute "
            "hour day year metric_ton ounce troy_ounce pennyweight carat slug slinch dyne "
            "force_kilogram force_metric_ton force_ounce kip poundal barye standard_atmosphere "
            "technical_atmosphere kip_per_square_inch inch_Hg foot_Hg erg british_thermal_unit "
            "turn arcminute arcsecond milliarcsecond grade revolutions_per_second knot "
            "mile_per_hour kilometer_per_hour kilometer_per_second meter_per_second "
            "foot_per_second standard_gravity percent permille ppm pi "
        )
    }
)
