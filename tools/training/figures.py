"""Make up the numbers in lines of text: prices, dates, codes, measures and statistics."""

import string

from tools.training.dice import Dice

_UNITS = "g kg ml mg L oz lb lbs mm cm m km kWh kJ kcal pcs x X % % % °C ° am pm AM PM GB V W k M st nd rd th".split()
_UNITS += "m² m³ m³ cm² cm³ m³/h µg µm µF Ω kΩ MΩ × ½ ¼ ¾ ½ ¼ ¾".split()
_MONTHS = "January February March April May June July August September October November December".split()


def _digits(dice: Dice, low: int, high: int) -> str:
    zeros = "0" * (60 if high > 4 and dice.chance(0.15) else 0)  # serial numbers are padded with them
    return "".join(dice.choices("00011123456789" * 2 + "23456789" + zeros, k=dice.randint(low, high)))


def _price(dice: Dice) -> str:
    value = dice.log_uniform(0.05, 300) if dice.chance(0.75) else dice.log_uniform(300, 9e6)
    text = f"{round(value, dice.choice((0, 1, 2, 2))):,.{dice.choice((2, 2, 2, 2, 2, 0, 0, 1, 3))}f}"
    if dice.chance(0.15):
        text = text.translate(str.maketrans(",.", ".,"))
    form = dice.choice(
        ["{}"] * 14
        + ["${}"] * 6
        + [
            "£{}",
            "€{}",
            "{}€",
            "{} €",
            "$ {}",
            "{} ₽",
            "¥{}",
            "₹{}",
            "₹ {}",
            "{}₽",
            "{}¢",
            "-{}",
            "({})",
            "@{}",
            "+{}",
            "{}%",
            "{}%",
            "*{}",
        ]
        + ["".join(dice.choices(string.ascii_uppercase, k=dice.randint(1, 3))) + "{}", "{}" + dice.choice("ABFNSTXZ-")]
    )
    return form.format(text)


def _date(dice: Dice) -> str:
    day, month, year = dice.randint(1, 31), dice.randint(1, 12), dice.randint(1950, 2040)
    name, mark = _MONTHS[month - 1], dice.choice("///-.")
    clock = f"{dice.randint(0, 23):0{dice.choice((1, 2))}}:{dice.randint(0, 59):02}"
    return dice.choice(
        [
            f"{day:02}{mark}{month:02}{mark}{year}",
            f"{month}{mark}{day}{mark}{year % 100:02}",
            f"{year}-{month:02}-{day:02}",
            f"{day:02} {name[:3].upper()}",
            f"{name} {day}, {year}",
            dice.choice(("", "-", " ")).join((f"{day:02}", name[:3], str(year)[dice.choice((0, 2)) :])),
            str(year),
            clock,
            f"{clock}:{dice.randint(0, 59):02}",
        ]
    )


def _code(dice: Dice) -> str:
    def part() -> str:
        letters = "".join(dice.choices(string.ascii_uppercase, k=dice.randint(1, 3)))
        mixed = "".join(dice.choices(string.ascii_uppercase + string.digits * 2, k=dice.randint(2, 8)))
        return dice.choice([_digits(dice, 2, 5), _digits(dice, 3, 10), letters, letters + _digits(dice, 1, 6), mixed])

    return dice.choice("-----//.._").join(part() for _ in range(dice.choice((1, 1, 1, 2, 2, 3))))


def figure(dice: Dice) -> str:
    """Make up a price, date, code, count, measure, telephone number or numbered label."""
    kind = dice.weighted({"price": 9, "date": 4, "code": 5, "count": 5, "unit": 3, "phone": 1, "label": 1})
    match kind:
        case "price":
            return _price(dice)
        case "date":
            return _date(dice)
        case "code":
            return _code(dice)
        case "count":
            return str(int(dice.log_uniform(1, 3000)))
        case "unit":
            amount = f"{dice.log_uniform(0.5, 99):.{dice.choice((0, 0, 0, 1))}f}"
            return amount + "0" * dice.choice((0, 0, 1, 1, 2)) + dice.choice(_UNITS)
        case "phone":
            return dice.choice(("({}) {}-{}", "{}-{}-{}", "+{} {} {}")).format(
                *(_digits(dice, n, n) for n in (3, 3, 4))
            )
    return dice.choice(("#{}", "No.{}", "№{}", "§{}", "[{}]", "({})", "{}.", "{})", "x{}")).format(_digits(dice, 1, 3))


def statistic(dice: Dice) -> str:
    """Make up the cell of a table of results: a mean, a range, a count with its share, or a bound."""
    places, size = dice.choice((0, 1, 1, 2, 2, 3)), dice.log_uniform(0.5, 400)
    first, second, third = (f"{size * dice.random():.{places}f}" for _ in range(3))
    count, share = int(dice.log_uniform(1, 900)), f"{100 * dice.random():.1f}"
    forms = [first, first, first, f"-{first}", f"{share}%", f"{first} ± {second}", f"{first} ± {second}", f"{first}*"]
    forms += [f"{count} ({share})", f"{count} ({share}%)", f"{first} ({second}-{third})", f"{first}-{second}"]
    forms += [f"{first}–{second}", f"{first} ({second}–{third})", f"–{first}", f"({first}, {second})", f"{count}"]
    forms += [f"0.{_digits(dice, 2, 4)}", f"0.{_digits(dice, 3, 3)}", f"{count}", f"{count * dice.randint(2, 999):,}"]
    rare = [f"{dice.choice(('<', '<', '>', '< ', 'p < ', 'P = '))}0.{_digits(dice, 2, 3)}", f"(n = {count})"]
    rare += [
        f"{first}±{second}",
        f"{share} %",
        f"{count}/{first}",
        f"[{first}, {second}]",
        f"[{count}]",
        f"{first} to {second}",
        f"({first}; {second})",
    ]
    rare += [f"{first}{dice.choice('Ee')}{dice.choice('--+')}{dice.randint(0, 20):02}", f"{first} × {second}"]
    rare += [f"{dice.choice('<>~+')}{count}", f"{first}**", "[" + ", ".join(_digits(dice, 2, 4)) + "]", "95% CI"]
    text = dice.choice(forms if dice.chance(0.7) else rare)
    return text.replace(".", ",") if "," not in text and dice.chance(0.07) else text
