"""What publishers call things, in the main European languages. Names are matched as whole words.

Each is a pattern for `plain` text, which has no capitals or accents, and spaces for punctuation.
"""

import re
import unicodedata

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "đ": "d", "ı": "i"})  # noqa: RUF001


def _any(names: str) -> str:
    return "|".join(name.replace("_", " ?") for name in names.split())


# A role has names in order of preference.
ROLES: dict[str, tuple[str, ...]] = {
    "date": (
        _any("(?:observation_|trade_)?date datum data fecha dato dia tag jour giorno pvm"),
        _any(
            "time_period period periode periodo day month time(?:stamp)? zeit(?:raum)? monat mois "
            "mes mese maand okres dates quarter"
        ),
    ),
    # Of a series. An index's adjusted close is its close.
    "value": (
        _any(
            "close close_last closing(?:_price)? schluss(?:kurs)? cloture cierre chiusura "
            "slot(?:koers)? zamkniecie fechamento fecho stangningskurs slutkurs sluttkurs"
        ),
        _any("price last zuletzt letzter dernier ultimo laatste ostatnio senaste kurs cours koers"),
        "adj ?close",
        _any("(?:obs_)?value wert valeur valor valore waarde wartosc varde vaerdi verdi arvo"),
    ),
    "term": (
        _any(
            "terms? maturity maturities tenor duration (?:rest)?laufzeit maturite echeance duree "
            "plazo vencimiento scadenza durata looptijd prazo termin zapadalnosc loptid lobetid"
        ),
        _any("time years? months? days? t jahre? annees? anos? anni jaar jaren"),
    ),
    "rate": (
        _any(
            "rates? spot zero yield zins(?:satz)? rendite kassazins taux tipo tasa tasso rente "
            "taxa stopa ranta"
        ),
    ),
    "age": (
        _any(
            "(?:attained_)?ages? (?:vollendetes_)?alter altersjahre? eta edad(?:es)? leeftijd "
            "idade wiek alder ika vek kor"
        ),
        "x",
    ),
    "sex": (_any("sex gender geschlecht sexe sexo sesso geslacht plec kon kjonn koen sukupuoli"),),
    "origin": (
        _any(
            "(?:origin|accident|underwriting|occurrence|policy|loss|incurral)_"
            "(?:year|period|quarter|month|date)? ay uwy uy acc_year (?:anfall|schaden)jahr "
            "survenance origine? origen ocurrencia accadimento generazione schadejaar skadear"
        ),
    ),
    "lag": (
        _any(
            "(?:dev|development)_(?:year|period|lag|months?|quarter|date)? lag dy "
            "(?:abwicklungs|entwicklungs)jahr developpement desarrollo sviluppo ontwikkel\\w*"
        ),
        _any(
            "(?:calendar|valuation|evaluation)_(?:year|period|months?|date)? age payment_year cy "
            "(?:kalender|zahlungs|geschafts)jahr (?:boek|kalender|betaal)jaar exercice_comptable "
            "(?:annee|ano|anno)_d[ei]_(?:paiement|pago|pagamento)"
        ),
    ),
    "year": (_any("years? jahr annee an ano anno jaar rok ar vuosi"),),
    "expiry": (
        r"(?:option )?(?:expir|maturit|exercise)\w*|verfall\w*|echeance|vencimiento|scadenza",
        _any("(?:option_)?(?:days?|months|years|term|t)"),
    ),
    "tenor": (_any("(?:swap_)?(?:tenor|length)s? swap(?:_term)?"),),
    "strike": (_any("strikes? moneyness basispreis"), "k"),
    "volatility": (_any("vols? volatility iv volatilitat volatilite volatilidad volatilita"),),
}
# Of a column that says which row is which.
KEYS = "|".join(["id|scenario", *(n for r in ("date", "term", "age", "origin") for n in ROLES[r])])

SEXES = {
    "male": _any(
        "males? men man manner mann mannlich(?:es?)? maenner hommes? masculin[oa]?s? hombres? "
        "varones? maschi(?:o|le|li)? uomini mannen homens mezczyzni maend menn miehet muzi ferfi"
    ),
    "female": _any(
        "females? women woman frau(?:en)? weiblich(?:es?)? femmes? feminin[oa]?s? femenin[oa]s? "
        "mujer(?:es)? femmin(?:a|e|ile|ili) donne vrouw(?:en)? mulheres kobiety kvinnor kvinder "
        "kvinner naiset zeny"
    ),
}
# As a cell or a whole header. M beside H or V is another matter: see `_sexes`.
SEX_LETTERS = {"male": "m|h", "female": "f|w|k"}
DUTCH, IBERIAN = _any("leeftijd geslacht sterftekans"), _any("edad(?:es)? idade sexo")
BOTH_SEXES = _any(
    "t total both(?:_sexes)? all persons unisex insgesamt ensemble ambos(?:_sexos)? totale? totaal "
    "ogolem razem"
)

DEATHS = (
    r"(?:1000 ?)?q ?[xy](?: ?\d\w*)?|q|mort(?:ality)?(?: rates?)?|death (?:rates?|probabilit\w+)|"
    r"probabilit\w+ (?:of|de|di) (?:death|dying|deces|morte)|probabilidade? de (?:muerte|morte)|"
    r"sterbe ?wahrscheinlichkeit\w*|sterblichkeit|quotients? de mortalite|riesgo de muerte|"
    r"sterftekans\w*|"
    r"prawdopodobienstwo zgonu|dodsrisk\w*|dodssannsynlighet\w*"
)
SURVIVORS = (
    r"l ?[xy]|survivors|uberlebende|survivants|survie|supervivientes|sopravviventi|sobreviventes|"
    r"overlevenden|kvarlevande"
)
CENTRAL = r"m ?x|central"
# Other tables by age and sex.
TRENDS = r"improvements?|trend\w*|reduction factors?|ameliorations?|mejoras?"
DECREMENTS = (
    r"lapses?|surrenders?|withdrawals?|disab\w+|incidence|morbidity|storno\w*|invalid\w+|rachats?|"
    r"rescates?|riscatt[io]"
)

UNITS = {
    "per-100000": r"(?:per|pour|por|je|pro|sur) 100 ?000",
    "per-10000": r"(?:per|pour|por|je|pro|sur) 10 ?000",
    "per-mille": r"permille|(?:per|pour|por|je|pro|sur) ?(?:mille|mil|1 ?000|thousand)|1000 ?q\w*",
    "bp": r"bps?|pb|basis ?(?:points|punkten?|punten)|points de base|puntos basicos|punti base",
    "percent": r"per ?cent(?:age)?|pct|prozent|pour ?cent|por ciento|procent",
    "months": _any("months? monate? mois mes(?:es)? mesi maanden"),
    "years": _any("years? yrs jahre?n? ans annees? anos? anni jaar jaren"),
    "weeks": _any("weeks? wochen semaines semanas settimane weken"),
    "days": _any("days? tagen? jours? dias? giorni dagen dni"),
}
CONTINUOUS = r"continuous(?:ly)?|stetig\w*|continu[eoa]?"
SEMI_ANNUAL = r"semi ?annual(?:ly)?|half yearly|halbjahr\w*|semestr\w+"
INCREMENTAL = r"increment\w*|inkrement\w*|non ?cumul\w*|zuwachs\w*"
CUMULATIVE = r"cum|[ck]umul\w*|acumulad\w*"
# Of a sheet, or a file in a zip, that is about the data.
ABOUT = _any(
    "notes? info(?:rmation)? read_me contents? disclaimer about cover(?:_sheet)? meta_data "
    "legend main_menu terms_and_conditions licen[cs]e hinweise inhalt notas sommaire lees_mij "
    "lies_mich lisez_moi leeme leggimi leia_me toelichting"
)

MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar janner janv janvier ene enero gen gennaio januari janeiro sty "
            "styczen stycznia",
            "feb february februar fev fevr fevrier febrero febbraio februari fevereiro lut luty "
            "lutego",
            "mar march marz mrz maerz mars marzo mrt maart marco marts marzec marca",
            "apr april avr avril abr abril aprile kwi kwiecien kwietnia",
            "may mai mayo mag maggio mei maio maj maja",
            "jun june juni juin junio giu giugno junho cze czerwiec czerwca",
            "jul july juli juil juillet julio lug luglio julho lip lipiec lipca",
            "aug august aout ago agosto augustus augusti sie sierpien sierpnia",
            "sep sept september septembre septiembre set settembre setembro wrz wrzesien wrzesnia",
            "oct october okt oktober octobre octubre ott ottobre out outubro paz pazdziernik "
            "pazdziernika",
            "nov november novembre noviembre novembro lis listopad listopada",
            "dec december dez dezember decembre dic diciembre dicembre dezembro des desember gru "
            "grudzien grudnia",
        ),
        start=1,
    )
    for name in names.split()
}


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return "".join(one for one in letters if not unicodedata.combining(one))


def plain(text: str) -> str:
    """With words parted where a name like AccidentYear has a capital."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    text = unaccented(text.replace("%", " percent ").replace("‰", " permille "))
    return " ".join(re.findall(r"[^\W_]+", text))


def is_named(text: str, pattern: str) -> bool:
    """Apart from anything in brackets."""
    bare = re.sub(r"\([^)]{2,}\)|\[.*?\]", "", text)
    return any(re.fullmatch(pattern, plain(one)) for one in {text, bare})


def mentions(text: str, pattern: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", plain(text)))


def sex_in(text: str) -> str | None:
    """The one sex that a title or a header names."""
    named = [sex for sex, names in SEXES.items() if mentions(text, names)]
    return named[0] if len(named) == 1 else None


def unit_in(text: str, among: tuple[str, ...]) -> str | None:
    return next((unit for unit in UNITS if unit in among and mentions(text, UNITS[unit])), None)


def unit_said(remarks: str, among: tuple[str, ...], of: str = "") -> str | None:
    """In a title or a footer, where "3 months" and "95%" are no units. `of` must come before."""
    lead = rf"(?:{of})(?: \w+){{0,2}} (?:in|en|em|i|w) " if of else r"(?<!\d )"
    said = [
        unit
        for unit in among
        if unit in UNITS and re.search(rf"\b{lead}(?:{UNITS[unit]})\b", plain(remarks))
    ]
    return said[0] if len(said) == 1 else None
