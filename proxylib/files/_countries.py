"""Countries by name, by ISO's codes and by currency, as EIOPA and the ECB publish them."""

from proxylib.files._names import plain

# The first is the code of two letters. A currency that several share is that of its issuer.
_ALIASES = [
    row.strip().split("/")
    for row in """
    EU/EUR/Euro/Euro area/Eurozone/U2, AT/AUT/Austria, BE/BEL/Belgium, BG/BGR/BGN/Bulgaria,
    HR/HRV/HRK/Croatia, CY/CYP/Cyprus, CZ/CZE/CZK/Czechia/Czech Republic, DK/DNK/DKK/Denmark,
    EE/EST/Estonia, FI/FIN/Finland, FR/FRA/France, DE/DEU/Germany, GR/EL/GRC/Greece,
    HU/HUN/HUF/Hungary, IS/ISL/ISK/Iceland, IE/IRL/Ireland, IT/ITA/Italy, LV/LVA/Latvia,
    LI/LIE/LIC/Liechtenstein, LT/LTU/Lithuania, LU/LUX/Luxembourg, MT/MLT/Malta,
    NL/NLD/Netherlands/The Netherlands, NO/NOR/NOK/Norway, PL/POL/PLN/Poland, PT/PRT/Portugal,
    RO/ROU/RON/Romania, RU/RUS/RUB/Russia/Russian Federation, SK/SVK/Slovakia/Slovak Republic,
    SI/SVN/Slovenia, ES/ESP/Spain, SE/SWE/SEK/Sweden, CH/CHE/CHF/Switzerland,
    GB/UK/GBR/GBP/United Kingdom/Great Britain/Britain, AU/AUS/AUD/Australia, BR/BRA/BRL/Brazil,
    CA/CAN/CAD/Canada, CL/CHL/CLP/Chile, CN/CHN/CNY/China/China People's Republic of,
    CO/COL/COP/Colombia, HK/HKG/HKD/Hong Kong/Hongkong, IN/IND/INR/India, JP/JPN/JPY/Japan,
    MY/MYS/MYR/Malaysia, MX/MEX/MXN/Mexico, NZ/NZL/NZD/New Zealand, SG/SGP/SGD/Singapore,
    ZA/ZAF/ZAR/South Africa, KR/KOR/KRW/South Korea/Korea/Korea Republic of, TW/TWN/TWD/Taiwan,
    TH/THA/THB/Thailand, TR/TUR/TRY/Turkey/Türkiye,
    US/USA/USD/United States/United States of America
    """.split(",")  # noqa: SIM905
]
_CODES = {plain(alias): row[0] for row in _ALIASES for alias in row}


def country_code(name: str) -> str | None:
    return _CODES.get(plain(name))
