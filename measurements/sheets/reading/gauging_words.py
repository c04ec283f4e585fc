"""What the trade calls a gauging sheet's columns, by field. One may imply a unit: `litres [L]`.

A word that could be any count or measure is marked `[?]`, and serves only with a unit.
"""

SYNONYMS = {
    "reference": "ref, ref no, reference no, reference number, gauging, gauging no, gauging ref, "
    "id, sample id, numer, nr pomiaru, номер",
    "taken_at": "date, date time, date and time, timestamp, taken, measured at, gauged at, gauging date, "
    "date taken, data, data pomiaru, datum, дата",
    "time": "time of day, hour, time taken, godzina, czas, uhrzeit, время",
    "vessel": "cask, cask no, cask number, cask id, tank, tank no, tank id, vat, barrel, container, "
    "vessel code, vessel no, vessel id, zbiornik, beczka, резервуар, бочка",
    "product": "product code, produkt, продукт",
    "purpose": "cel",
    "note": "notes, comment, comments, remark, remarks, uwagi, примечание",
    "witness": "witnessed by, świadek",
    "seals": "seal, seal no, seal numbers, plomby",
    "apparent_strength": "apparent abv, observed abv, observed strength, indicated abv, indicated strength, "
    "alcoholometer, alcoholometer reading, moc pozorna",
    "apparent_density": "observed density, hydrometer, hydrometer reading",
    "density": "true density, gęstość, плотность",
    "strength": "true strength, true abv, actual strength, actual abv, lab strength, lab abv, "
    "abv 20 °c, abv at 20 °c, strength at 20 °c, moc rzeczywista",
    "sample_temperature": "temp, temperature, sample temp, temp sample, temperature sample, "
    "temperatura, temperatura próbki, температура",
    "vessel_temperature": "vessel temp, tank temp, tank temperature, cask temp, cask temperature, vat temp, "
    "temp vessel, temperature vessel, temp tank, temperature tank, bulk temp, bulk temperature, "
    "temperatura zbiornika",
    "volume": "vol, litres [L], liters [L], bulk litres [L], bulk liters [L], hectolitres [hL], bulk volume, "
    "observed volume, objętość, litry [L], объем, объём",
    "dip": "innage, wet dip",
    "ullage": "outage, dry dip",
    "net_weight": "net, nett, net wt, nett weight, net mass, netto, masa netto",
    "gross_weight": "gross, gross wt, gross mass, brutto, masa brutto",
    "tare_weight": "tare, tare wt, tara",
    "abv": "% abv, % vol, vol %, alc, alcohol %, alcohol % vol, moc",
    "pure_alcohol": "lpa, laa, loa, rla, lal, la, litres of alcohol, liters of alcohol, litres alcohol, "
    "litres pure alcohol, litres of pure alcohol, litres absolute alcohol, litres of absolute alcohol, "
    "absolute alcohol, regauged litres of alcohol, regauge la, regauge rla, regauged rla, "
    "alcohol litres, alcohol, hlpa [hL], "
    "litry 100 %, l 100 %, dm3 100 %, alkohol 100 %, objętość 100 %, spirytus 100 %, czysty alkohol, "
    "objętość alkoholu, ilość alkoholu, безводный спирт, объем безводного спирта, абсолютный спирт, "
    "абсолютный алкоголь, лбс, дал бс [dal], reiner alkohol, reinalkohol, liter alkohol, alkoholmenge, lra, "
    "liter reiner alkohol, hla [hL], alcool pur, volume d alcool pur, litres d alcool pur, lap, hlap [hL], "
    "volume ap, ap",
    "strength_by_mass": "abw, alcohol %, alcohol, ethanol, alkohol, alcool",
    "volume_15": "gsv, volume at 15 °c",
}

_ENGLISH = {
    "reference": "sample, sample no, sample name, sample number, gauge no, ticket no",
    "taken_at": "regauge date, regauged date, date regauged, regauged on, gauge date, "
    "date gauged, sample date",
    "vessel": "vat no, barrel no, barrel id, tank number",
    "abv": "alcohol, ethanol, alc vol, alcohol content, alcoholic strength",
    "apparent_strength": "hydrometer, hydrometer reading, hydrometer abv, alcoholmeter, alcohol meter, "
    "obs abv, obs strength, uncorrected abv, uncorrected strength, abv reading",
    "strength": "corrected abv, corrected strength, real abv, real strength, true alcohol, cask strength, "
    "regauge abv, regauge strength, regauged abv, regauged strength",
    "apparent_density": "obs density, hydrometer density",
    "density": "density in vacuum, density vac, measured density, rho, ρ",
    "density_15": "d15, rho 15, ρ 15",
    "density_20": "d20, rho 20, ρ 20",
    "sample_temperature": "observed temp, observed temperature, obs temp, cell temp, cell temperature, "
    "measuring temperature, density temperature, hydrometer temp, spirit temp, test temp, test temperature",
    "vessel_temperature": "vat temperature, barrel temp, barrel temperature",
    "volume": "bulk, bl [L], quantity [?], contents [?], tank volume, cask volume, gross volume, gov, "
    "regauge bulk litres [L], regauged bulk litres [L], "
    "observed litres [L], regauge litres [L], regauged litres [L], net litres [L], decalitres [dal], "
    "gallons [gal], bulk gallons [gal], wine gallons [usgal], us gallons [usgal], imperial gallons [impgal]",
    "volume_20": "v20, corrected volume, corrected litres [L]",
    "dip": "sounding, dip reading, level [?], liquid level",
    "meter_opening": "meter start, start meter, opening meter, meter before",
    "meter_closing": "meter end, end meter, closing meter, meter after",
    "net_weight": "weight, quantity [?], nett wt, spirit weight",
    "tare_weight": "tare mass",
}
_POLISH = {
    "reference": "numer pomiaru, nr próbki, numer próbki, próbka, identyfikator",
    "taken_at": "data i godzina, data i czas, data badania",
    "time": "godz, godzina pomiaru",
    "vessel": "nr zbiornika, numer zbiornika, nr beczki, numer beczki, kadź",
    "product": "wyrób, kod produktu",
    "note": "uwaga, komentarz",
    "seals": "plomba, nr plomby",
    "abv": "zawartość alkoholu, stężenie, moc objętościowa, alkohol",
    "apparent_strength": "moc odczytana, alkoholomierz, wskazanie alkoholomierza, odczyt alkoholomierza, "
    "areometr, wskazanie areometru",
    "apparent_density": "areometr, wskazanie areometru, gęstość pozorna, gęstość odczytana",
    "density": "gęstość rzeczywista",
    "density_in_air": "gęstość w powietrzu",
    "sample_temperature": "temp próbki, temperatura pomiaru, temperatura próbka",
    "vessel_temperature": "temp zbiornika, temperatura w zbiorniku, temp w zbiorniku, temperatura zbiornik, "
    "temperatura beczki, temperatura w beczce",
    "volume": "ilość [?], objętość cieczy, objętość odczytana",
    "dip": "poziom, poziom cieczy, wysokość napełnienia",
    "ullage": "ulaż, wolna przestrzeń",
    "meter_opening": "stan początkowy licznika, licznik początek",
    "meter_closing": "stan końcowy licznika, licznik koniec",
    "net_weight": "waga netto, masa, waga, ilość [?]",
    "gross_weight": "waga brutto",
    "tare_weight": "masa tara, waga tara, masa tary",
}
_RUSSIAN = {
    "reference": "номер пробы, no пробы, номер замера, no замера, проба, номер измерения",
    "taken_at": "дата и время, дата замера, дата измерения",
    "time": "время замера",
    "vessel": "емкость, номер резервуара, no резервуара, номер емкости, no емкости, номер бочки, no бочки, "
    "цистерна, бак",
    "product": "продукция, наименование продукта",
    "purpose": "цель",
    "note": "примечания, комментарий",
    "witness": "свидетель",
    "seals": "пломба, пломбы, номер пломбы",
    "abv": "крепость, объемная доля спирта, объемная доля этилового спирта, концентрация спирта, спирт",
    "apparent_strength": "видимая крепость, показание спиртомера, показания спиртомера, спиртомер, ареометр, "
    "показание ареометра, показания ареометра",
    "strength": "истинная крепость, действительная крепость, фактическая крепость",
    "apparent_density": "ареометр, показание ареометра, показания ареометра, плотность по ареометру",
    "density": "истинная плотность, фактическая плотность",
    "density_in_air": "плотность в воздухе",
    "sample_temperature": "температура пробы, температура проба, температура измерения, темп",
    "vessel_temperature": "температура в резервуаре, температура резервуара, температура резервуар, "
    "температура в емкости, температура в мернике",
    "volume": "количество [?], литры [L], фактический объем",
    "dip": "уровень, взлив, уровень взлива, высота налива",
    "ullage": "пустота, недолив",
    "meter_opening": "начальное показание счетчика, счетчик начало",
    "meter_closing": "конечное показание счетчика, счетчик конец",
    "net_weight": "нетто, масса нетто, вес нетто, масса, вес, количество [?]",
    "gross_weight": "брутто, масса брутто, вес брутто",
    "tare_weight": "тара, масса тары, вес тары, масса тара, вес тара",
}
_GERMAN = {
    "reference": "nummer, referenz, probe, probennummer, proben nr, probe nr, probenname, "
    "beleg nr, messung nr",
    "taken_at": "datum uhrzeit, datum und uhrzeit, messdatum, zeitstempel, zeitpunkt",
    "time": "zeit",
    "vessel": "fass, fass nr, fassnummer, tank nr, tanknummer, behälter, behälter nr, gebinde",
    "product": "erzeugnis",
    "purpose": "zweck",
    "note": "bemerkung, bemerkungen, anmerkung, kommentar",
    "witness": "zeuge",
    "seals": "plombe, plomben, siegel",
    "abv": "alkoholgehalt, alkohol, alk, stärke, alkoholkonzentration, volumenkonzentration",
    "apparent_strength": "scheinbarer alkoholgehalt, abgelesener alkoholgehalt, alkoholgehalt abgelesen, "
    "alkoholgehalt scheinbar, scheinbare stärke, alkoholometer, spindel, spindelwert, aräometer",
    "strength": "wahrer alkoholgehalt, tatsächlicher alkoholgehalt, alkoholgehalt wahr, wahre stärke",
    "apparent_density": "aräometer, spindel, spindelwert, scheinbare dichte, abgelesene dichte",
    "density": "dichte, wahre dichte",
    "density_in_air": "dichte in luft",
    "sample_temperature": "temperatur, probentemperatur, temperatur probe, "
    "temperatur der probe, messtemperatur",
    "vessel_temperature": "tanktemperatur, temperatur tank, temperatur im tank, behältertemperatur, "
    "temperatur behälter, fasstemperatur, temperatur fass",
    "volume": "volumen, menge [?], inhalt [?], liter [L], raummenge, füllmenge",
    "dip": "füllstand, füllhöhe, peilung, peilhöhe",
    "ullage": "freiraum, leerraum",
    "meter_opening": "zählerstand anfang, zähler anfang",
    "meter_closing": "zählerstand ende, zähler ende",
    "net_weight": "nettogewicht, gewicht netto, reingewicht, gewicht, menge [?]",
    "gross_weight": "bruttogewicht, gewicht brutto, rohgewicht",
    "tare_weight": "taragewicht, gewicht tara, leergewicht",
}
_FRENCH = {
    "reference": "numéro, n°, échantillon, n° échantillon, n° de mesure",
    "taken_at": "date et heure, date heure, date de mesure, horodatage",
    "time": "heure",
    "vessel": "cuve, n° cuve, n° de cuve, fût, n° fût, n° de fût, barrique, récipient, bac",
    "product": "produit",
    "purpose": "motif",
    "note": "remarque, remarques, commentaire, observations",
    "witness": "témoin",
    "seals": "scellé, scellés",
    "abv": "tav, degré, degré alcoolique, titre, titre alcoométrique, titre alcoométrique volumique, alcool",
    "apparent_strength": "degré apparent, degré lu, tav apparent, tav lu, titre apparent, force apparente, "
    "alcoomètre, lecture alcoomètre, enfoncement, aréomètre",
    "strength": "degré réel, tav réel, titre réel, force réelle",
    "apparent_density": "aréomètre, masse volumique apparente, masse volumique lue",
    "density": "masse volumique",
    "density_in_air": "masse volumique dans l air",
    "sample_temperature": "température échantillon, température de l échantillon, temp échantillon",
    "vessel_temperature": "température cuve, température de la cuve, temp cuve, température du fût, "
    "température fût",
    "volume": "quantité [?], volume apparent, volume brut",
    "dip": "niveau, hauteur de liquide, hauteur de plein",
    "ullage": "creux, hauteur de creux",
    "meter_opening": "index début, compteur début",
    "meter_closing": "index fin, compteur fin",
    "net_weight": "poids net, masse nette, poids, quantité [?]",
    "gross_weight": "poids brut, masse brute, brut",
    "tare_weight": "poids tare",
}
ALIASES = (_ENGLISH, _POLISH, _RUSSIAN, _GERMAN, _FRENCH)
"""A column that is known only by one of these gives way to one that has a synonym or the field's own name."""
