"""Every word of the figures and the report, in English and Dutch. A term that results.gpkg holds is its own key."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

LANGUAGES = ("en", "nl")

# fmt: off
_TERMS = {
    "settlement": "zetting", "heave": "opbolling", "wet spot": "natte plek", "reflector": "reflector",
    "movement": "beweging", "crest": "kruin",
    "inner slope": "binnentalud", "outer slope": "buitentalud", "left slope": "linkertalud",
    "right slope": "rechtertalud", "inner toe": "binnenteen", "outer toe": "buitenteen", "left toe": "linkerteen",
    "right toe": "rechterteen", "water side": "waterzijde", "no terrain given": "geen hoogtemodel opgegeven",
    "new": "nieuw", "worse": "toegenomen", "unchanged": "ongewijzigd", "speeding up": "versnelt",
    "reversed": "teruggelopen", "signal lost": "signaal weg", "unknown": "onbekend",
    "vertical": "verticaal", "across": "dwars", "line of sight": "kijkrichting",
    "down": "omlaag", "up": "omhoog", "toward the water": "naar het water", "toward the land": "naar het land",
    "to the left": "naar links", "to the right": "naar rechts", "toward the radar": "naar de radar toe",
    "away from the radar": "van de radar af",
    "left": "links", "right": "rechts",
    "not measured": "niet gemeten", "no value": "geen bruikbaar signaal", "too noisy": "te veel ruis",
    "too low": "te laag", "too close to tell": "binnen de meetonzekerheid", "will fall short": "wordt te laag",
    "high enough": "hoog genoeg", "no height": "geen hoogte",
    "no requirement": "geen eis", "yes": "ja", "no": "nee", "dike line": "dijklijn", "alert": "melding",
    "required": "vereist", "last survey ± 2σ": "laatste meting ± 2σ",
    "water response": "reactie op het water", "too few points": "te weinig punten", "fit": "model",
    "to visit": "te bezoeken", "visited": "bezocht", "harmless": "onschuldig", "serious": "ernstig",
    "an hour": "per uur", "a day": "per dag", "a month": "per maand", "a year": "per jaar",
    "minutes": "minuten", "hours": "uur", "days": "dagen", "the ellipsoid": "de ellipsoïde",
    "Mark": "Markering", "Note": "Notitie", "Your name": "Uw naam", "In all": "In totaal", "Alerts": "Meldingen",
    "Marker posts": "Dijkpalen", "Show the way": "Toon de route", "Stretch by stretch": "Strekking voor strekking",
    "No.": "Nr.", "Dike": "Dijk", "Place": "Plaats", "Seen": "Waargenomen", "Part": "Onderdeel",
    "Since last survey": "Sinds vorige meting", "Length": "Lengte", "Reason": "Reden",
    "Run": "Opname", "Line": "Lijn", "Time (UTC)": "Tijd (UTC)", "Used": "Gebruikt", "Status": "Status",
    "Crest": "Kruin", "Left slope": "Linkertalud", "Right slope": "Rechtertalud",
    "Standard error": "Standaardfout", "Alerts from": "Melding vanaf", "Least margin": "Kleinste marge",
    "Falls short in": "Te laag in",
    "Chainage (m)": "Metrering (m)", "Distance (m)": "Afstand (m)", "Displacement (mm)": "Verplaatsing (mm)",
    "Metres to the right of the dike line": "Meters rechts van de dijklijn",
    "Dike deformation report": "Rapport dijkvervorming", "Places to visit": "Te bezoeken plaatsen",
    "Places to visit, continued": "Te bezoeken plaatsen, vervolg", "No longer seen": "Niet meer waargenomen",
    "Stretches not measured": "Niet gemeten strekkingen", "Crest height": "Kruinhoogte",
    "Data quality": "Kwaliteit van de gegevens", "Method": "Methode", "Notes": "Opmerkingen (in het Engels)",
    "Through time": "Verloop in de tijd", "Largest motion on crest and slopes": "Grootste beweging op kruin en taluds",
}
# fmt: on

_SENTENCES = {
    "period": ("Surveys from {first} to {last} UTC", "Metingen van {first} tot {last} UTC"),
    "axis height": ("Height ({unit})", "Hoogte ({unit})"),
    "axis crest": ("Crest height ({unit})", "Kruinhoogte ({unit})"),
    "footer": ("page {page}", "bladzijde {page}"),
    "range": ("{start} to {end}", "{start} tot {end}"),
    "no alerts": ("No alert on the measured part", "Geen melding op het gemeten deel"),
    "one alert": ("1 place to visit", "1 plaats om te bezoeken"),
    "alerts": ("{count} places to visit", "{count} plaatsen om te bezoeken"),
    "nothing measured": ("The dike could not be measured well enough", "De dijk kon niet goed genoeg worden gemeten"),
    "no dike": ("No dike line was given, so nothing was assessed", "Zonder dijklijn is er niets beoordeeld"),
    "changes": ("Since the last survey: {counts}.", "Sinds de vorige meting: {counts}."),
    "measured": (
        "Of the crest and slopes of {length} of dike, {share}% was measured well enough to show motion of "
        "{threshold} mm, the alert threshold.",
        "Van de kruin en taluds van {length} dijk is {share}% goed genoeg gemeten om beweging van {threshold} mm te "
        "zien, de meldingsdrempel.",
    ),
    "misplaced": ("Do not rely on these results", "Vertrouw niet op deze resultaten"),
    "no reflector found": (
        "None of the listed reflectors is found where it was surveyed. The images probably lie in the wrong place, and "
        "then places, sizes and directions are wrong. Have the geoid height and the coordinate system checked.",
        "Geen van de opgegeven reflectoren is gevonden waar hij is ingemeten. De beelden liggen waarschijnlijk "
        "verkeerd, en dan kloppen plaatsen, groottes en richtingen niet. Laat de geoïdehoogte en het "
        "coördinatenstelsel controleren.",
    ),
    "gaps": (
        "What was not measured may have moved; it is listed apart.",
        "Wat niet is gemeten kan bewogen hebben; het staat apart vermeld.",
    ),
    "insensitive": (
        "Noise is such that motion under about {limit} mm may raise no alert. Larger motion does, also on stretches "
        "that are listed as too noisy.",
        "Door ruis geeft beweging onder ongeveer {limit} mm mogelijk geen melding. Grotere beweging wel, ook op de "
        "strekkingen met te veel ruis.",
    ),
    "one direction": (
        "Only motion toward or away from the radar is seen, and none across that line of sight. For ground that only "
        "sinks or rises, the threshold stands for about {vertical} mm.",
        "Alleen beweging naar de radar toe of ervan af is zichtbaar, en geen beweging dwars op die kijkrichting. Voor "
        "grond die alleen zakt of stijgt, staat de drempel voor ongeveer {vertical} mm.",
    ),
    "set aside": (
        "The newest run of line {line} ({time} UTC) could not be used, so what it saw is not in this report.",
        "De nieuwste opname van lijn {line} ({time} UTC) was onbruikbaar en is niet in dit rapport verwerkt.",
    ),
    "low crest": (
        "The crest is, or may be, under its required height along {length}.",
        "De kruin ligt over {length} onder de vereiste hoogte, of mogelijk daaronder.",
    ),
    "no verdict": (
        "An alert says what was seen. It is not a verdict on the safety of the dike.",
        "Een melding zegt wat er is waargenomen. Het is geen oordeel over de veiligheid van de dijk.",
    ),
    "more": ("{count} more are in results.gpkg.", "Nog {count} staan in results.gpkg."),
    "list goes on": ("The list goes on overleaf.", "De lijst gaat verder op de volgende bladzijde."),
    "extent": (", over {length} m", ", over {length} m"),
    "lately": ("In the last {span}: {size} mm more ({motion}).", "In de laatste {span}: {size} mm erbij ({motion})."),
    "lately back": (
        "In the last {span}: {size} mm back ({motion}).",
        "In de laatste {span}: {size} mm terug ({motion}).",
    ),
    "rates": (
        "That is {now} mm {per}, against {before} before{trend}.",
        "Dat is {now} mm {per}, tegen {before} daarvoor{trend}.",
    ),
    "in all": ("In all since {since}: {motion}{trend}.", "In totaal sinds {since}: {motion}{trend}."),
    "sure": ("It is {times} times its standard error.", "Het is {times} maal de standaardfout."),
    "sure by points": (
        "It is {times} times its standard error, and {count} points show it.",
        "Het is {times} maal de standaardfout, en {count} punten tonen het.",
    ),
    "step": ("{size} mm in {span} ({change})", "{size} mm in {span} ({change})"),
    "water": ("The water stood at {level} ({gauge}).", "Het water stond op {level} ({gauge})."),
    "water under": (
        "The water stood at {level} ({gauge}), {freeboard} under the crest.",
        "Het water stond op {level} ({gauge}), {freeboard} onder de kruin.",
    ),
    "water over": (
        "The water stood at {level} ({gauge}), {freeboard} above the crest.",
        "Het water stond op {level} ({gauge}), {freeboard} boven de kruin.",
    ),
    "water range": ("water, {low}–{high} {unit}", "water, {low}–{high} {unit}"),
    "departure rate": (
        "It moves {direction} {excess} mm a year faster than the dike around it: {size} in all since {since}.",
        "Het beweegt {excess} mm per jaar sneller {direction} dan de dijk eromheen: {size} in totaal sinds {since}.",
    ),
    "departure late": (
        "It is speeding up: since about {since} it has left its own course by {size} ({excess} mm {direction}).",
        "Het versnelt: sinds ongeveer {since} wijkt het {size} af van zijn verloop ({excess} mm {direction}).",
    ),
    "departure water": (
        "For each metre that the water rises, it moves {excess} mm {direction}, and the dike around it "
        "{usual} mm. Between low and high water they differ by {size}.",
        "Per meter stijging van het water beweegt het {excess} mm {direction}, en de dijk eromheen "
        "{usual} mm. Tussen laag en hoog water scheelt dat {size}.",
    ),
    "go first": ("Go first to no. 1: {what}", "Ga eerst naar nr. 1: {what}"),
    "little measured": ("; only {share}% was measured", "; slechts {share}% is gemeten"),
    "issued": ("Issued on {day}.", "Uitgegeven op {day}."),
    "datum": ("Heights in {unit} above {datum}.", "Hoogten in {unit} boven {datum}."),
    "unnamed datum": ("the terrain's datum", "het referentievlak van het hoogtemodel"),
    "axis size": ("Motion in any direction (mm)", "Beweging in elke richting (mm)"),
    "axis inverse": ("Days per mm", "Dagen per mm"),
    "inverse velocity": (
        "Inverse velocity ± 2σ: it falls as motion speeds up. A trend, and no forecast of failure",
        "Omgekeerde snelheid ± 2σ: daalt bij versnelling. Een trend, geen voorspelling van bezwijken",
    ),
    "against the dike": ("Against the dike around it", "Ten opzichte van de dijk eromheen"),
    "trend": ("trend {rate} mm {per}", "trend {rate} mm {per}"),
    "point": ("point {name}", "punt {name}"),
    "series line": (
        "Satellite track {line}: {count} dates from {first} to {last}, in stretches of 50 m.",
        "Satellietbaan {line}: {count} data van {first} tot {last}, in strekkingen van 50 m.",
    ),
    "gaps of series": (
        "Fewer than three points that the satellite can follow lie on these stretches, or they are too noisy.",
        "Op deze strekkingen liggen minder dan drie punten die de satelliet kan volgen, of ze hebben te veel ruis.",
    ),
    "method of series": (
        "A satellite has followed points on the dike, such as stones and roads. Their places are known to about 10 m, "
        "so crest and slopes are not told apart, and grass is not seen. Each stretch of 50 m has the median of its "
        "points. What the dike shares within a kilometre is taken away. An alert is a stretch that has then moved more "
        "than {threshold} mm, steadily or ever faster, or that follows the water far more than its neighbours. At "
        "least three points must show it. A ± is two standard errors.",
        "Een satelliet heeft punten op de dijk gevolgd, zoals stenen en wegen. Hun plaats is op ongeveer 10 m bekend, "
        "dus kruin en taluds zijn niet te scheiden, en gras is niet te zien. Elke strekking van 50 m krijgt de mediaan "
        "van haar punten. Wat de dijk binnen een kilometer deelt, gaat eraf. Een melding is een strekking die dan meer "
        "dan {threshold} mm is verplaatst, gestaag of steeds sneller, of die het water veel sterker volgt dan haar "
        "buren. Minstens drie punten moeten het tonen. Een ± is twee standaardfouten.",
    ),
    "lost": (
        "The ground has no value after {since}, while the dike on both sides has. It may have "
        "moved too far to measure; size and direction are unknown.",
        "De grond heeft na {since} geen meetwaarde, en de dijk aan weerszijden wel. Zij kan te ver "
        "zijn verplaatst om te meten; grootte en richting zijn onbekend.",
    ),
    "no reference": (
        "There is no reference reflector, so fields that sink as a whole read as a dike that rises.",
        "Er is geen referentiereflector, dus percelen die als geheel zakken lijken op een dijk die rijst.",
    ),
    "dike background": (
        "The dike and the land around it have moved {size} mm {direction} together ({place}). That raises no alert.",
        "De dijk en het land eromheen zijn samen {size} mm {direction} verplaatst ({place}). Dat geeft geen melding.",
    ),
    "field background": (
        "The fields beside the dike have typically moved {size} mm {direction} ({place}). That raises no alert.",
        "De percelen naast de dijk zijn doorgaans {size} mm {direction} verplaatst ({place}). Dat geeft geen melding.",
    ),
    "partly lost": (
        "Some ground here has no value, and may have moved much more.",
        "Een deel van de grond heeft hier geen meetwaarde, en kan veel verder zijn verplaatst.",
    ),
    "reflector moved": (
        "Reflector {name} has moved {motion} against the ground around it since {since}.",
        "Reflector {name} is sinds {since} {motion} verplaatst ten opzichte van de grond eromheen.",
    ),
    "reflector alone": (
        "Reflector {name} has moved {motion} since {since}; the ground around it may have moved with it.",
        "Reflector {name} is sinds {since} {motion} verplaatst; de grond eromheen kan zijn meebewogen.",
    ),
    "dark": (
        "A patch of about {area} m² has been up to {drop} dB darker than before since {since}, as wet ground is.",
        "Een plek van ongeveer {area} m² is sinds {since} maximaal {drop} dB donkerder dan eerst, zoals natte grond.",
    ),
    "decorrelated": (
        "A patch of about {area} m² had changed by {since} while the ground beside it had not; it may be wet.",
        "Een plek van ongeveer {area} m² was op {since} veranderd en de grond ernaast niet; zij kan nat zijn.",
    ),
    "and": (" and ", " en "),
    "speeds": ("; it is speeding up", "; de beweging versnelt"),
    "where": (
        "Go to {place}, {part}: x {x}, y {y} ({crs}); latitude {latitude}, longitude {longitude}.",
        "Ga naar {place}, {part}: x {x}, y {y} ({crs}); breedte {latitude}, lengte {longitude}.",
    ),
    "status": ("Since the last survey: {change}. Id: {id}", "Sinds de vorige meting: {change}. Kenmerk: {id}"),
    "echo": (
        "Within some {width} m of a reflector, the map and profiles show its motion and not the ground's.",
        "Binnen zo'n {width} m van een reflector tonen kaart en profielen zijn beweging, niet die van de grond.",
    ),
    "section": ("Cross-section at {place}", "Dwarsprofiel bij {place}"),
    "long profile": ("Long profile: {part}", "Lengteprofiel: {part}"),
    "history": ("Through time: {what}", "Verloop in de tijd: {what}"),
    "between": ("{motion} ({first} to {last})", "{motion} ({first} tot {last})"),
    "offset": ("{metres} m {side} of the line", "{metres} m {side} van de lijn"),
    "no value here": (
        "Not measured here at the last survey: the ground may have moved.",
        "Hier bij de laatste meting niet gemeten: de grond kan bewogen hebben.",
    ),
    "gaps here": (
        "Not measured in this section, so not known to be stable: {parts}.",
        "In dit profiel niet gemeten, dus onbekend of het stabiel is: {parts}.",
    ),
    "bright point": ("outshone by a bright object", "overstraald door een object"),
    "alert stands": ("The alert rests on what was measured.", "De melding berust op wat wel is gemeten."),
    "under threshold": (
        "Under the threshold, the largest motion that stands out from the noise is {size} mm, at {place}.",
        "Onder de drempel is de grootste beweging die boven de ruis uitkomt {size} mm, bij {place}.",
    ),
    "transect": ("Transect {name}", "Raai {name}"),
    "line": ("pass “{line}”", "passage “{line}”"),
    "axis vertical": ("Vertical (mm)\npositive up", "Verticaal (mm)\npositief omhoog"),
    "axis across": ("Across (mm)\npositive to the right", "Dwars (mm)\npositief naar rechts"),
    "axis line of sight": ("Pass “{line}” (mm)\n+ toward the radar", "Passage “{line}” (mm)\n+ naar de radar"),
    "gaps explained": (
        "Motion as large as the threshold would raise no alert here at the last survey. These stretches lie in radar "
        "shadow, under water, outside the beam or beside a bright point, or their surface changed too much.",
        "Beweging ter grootte van de drempel geeft hier bij de laatste meting geen melding. Deze strekkingen liggen in "
        "de radarschaduw, onder water, buiten de bundel of naast een sterke puntreflectie, of "
        "het oppervlak is te veel veranderd.",
    ),
    "crest explained": (
        "The height is from the {source}, with the measured settlement added. A year needs at least three surveys "
        "over a year, carries the present rate forward for up to {horizon} years, and has a 95% range in brackets.",
        "De hoogte komt uit {source}, met de gemeten zetting erbij. Een jaartal vraagt minstens drie metingen over "
        "een jaar, trekt de huidige snelheid tot {horizon} jaar door, en heeft tussen haakjes een 95%-bereik.",
    ),
    "rate uncertain": ("high enough now; rate uncertain", "nu hoog genoeg; snelheid onzeker"),
    "record too short": ("high enough now; record too short", "nu hoog genoeg; meetreeks te kort"),
    "settlement not measured": ("was high enough; settlement unknown", "was hoog genoeg; zetting onbekend"),
    "from terrain": ("terrain model", "het hoogtemodel"),
    "from radar": ("radar", "de radarmeting"),
    "sight only": (
        "The lines cannot tell vertical from sideways motion. Alerts go by the line of sight, so the true motion may "
        "be larger.",
        "De lijnen kunnen verticale en zijwaartse beweging niet scheiden. Meldingen volgen de kijkrichting, dus de "
        "ware beweging kan groter zijn.",
    ),
    "assumed vertical": (
        "For the crest height, all motion is taken as vertical.",
        "Voor de kruinhoogte geldt alle beweging als verticaal.",
    ),
    "no shape": (
        "The terrain shows no crest and toes for {dike}. The crest is taken 6 m wide on the line, the toes at 20 m.",
        "Het hoogtemodel toont geen kruin en tenen voor {dike}. De kruin is 6 m breed op de lijn genomen, de tenen "
        "op 20 m.",
    ),
    "method": (
        "A radar passed the dike several times. The change in the phase of its echoes gives the change in distance "
        "to the ground, against reflectors and ground that are taken as stable. Two lines from different sides give "
        "vertical and across-dike motion; one gives only motion toward or away from the radar.\n"
        "An alert is a stretch, up to {strip} m beyond the toes, that has moved more than {threshold} mm since the "
        "first survey and more than {score} times its standard error. That factor grows with the number of places "
        "tested, so that noise alone seldom raises an alert. Hits less than {gap} m apart are one alert. A ± is two "
        "standard errors. Values are averages over about {width} m, and over less where motion is sharp. A smaller "
        "patch shows less than it has moved. Motion that a whole area shares raises no alert.\n"
        "A patch that has lost its signal is ranked first, since a large slide does that; so do digging and bushes. "
        "Then come motion that speeds up, slopes, wet spots, other ground and reflectors, each by size. "
        "A wet spot is a patch on the land side that has turned dark or changed while the ground beside it has not. "
        "It is a place to look at: puddles, digging and grazing look the same.",
        "Een radar is meermalen langs de dijk gekomen. De faseverandering van de echo's geeft de verandering van de "
        "afstand tot de grond, ten opzichte van reflectoren en grond die als stabiel gelden. Twee lijnen van "
        "verschillende kanten geven verticale en dwarse beweging; één lijn geeft alleen beweging naar de radar toe "
        "of ervan af.\n"
        "Een melding is een strekking, tot {strip} m buiten de tenen, die sinds de eerste meting meer dan "
        "{threshold} mm is verplaatst en meer dan {score} maal haar standaardfout. Die factor groeit met het aantal "
        "getoetste plaatsen, zodat ruis alleen zelden een melding geeft. Treffers binnen {gap} m van elkaar zijn één "
        "melding. Een ± is twee standaardfouten. Waarden zijn gemiddelden over ongeveer {width} m, en over minder "
        "waar de beweging scherp is. Een kleinere plek toont minder dan zij is verplaatst. Beweging die een heel "
        "gebied deelt, geeft geen melding.\n"
        "Een plek zonder signaal staat bovenaan, want een grote afschuiving ziet er zo uit; graafwerk en struiken ook. "
        "Dan volgen beweging die versnelt, taluds, natte plekken, overige grond en reflectoren, elk naar "
        "grootte. Een natte plek is een plek aan de landzijde die donker is geworden of is veranderd terwijl de grond "
        "ernaast gelijk bleef. Het is een plaats om te bekijken: plassen, graafwerk en begrazing zien er net zo uit.",
    ),
}


@dataclass(frozen=True)
class Words:
    language: str = "en"
    height_unit: str = "m"

    @classmethod
    def of(cls, about: Mapping[str, Any], language: str | None = None) -> "Words":
        """For results, from their row of the table `inspection`."""
        return cls(language or about["language"], about.get("height_unit") or "m")

    @property
    def per_metre(self) -> float:
        """Of the unit in which heights are shown."""
        return 1 / 0.3048 if self.height_unit == "ft" else 1.0

    def height(self, metres: float) -> str:
        return f"{self.number(metres * self.per_metre, 2)} {self.height_unit}"

    def __call__(self, key: str, **values: Any) -> str:
        if key in _SENTENCES:
            return _SENTENCES[key][LANGUAGES.index(self.language)].format(unit=self.height_unit, **values)
        dutch = _TERMS[key]
        return dutch if self.language == "nl" else key

    def number(self, value: float, decimals: int | None = None) -> str:
        """Without `decimals`, as many as the value has."""
        if not math.isfinite(value):
            return "–"
        text = f"{round(value, 6) + 0.0:.10g}" if decimals is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
        return text.replace("-", "−").replace(".", "," if self.language == "nl" else ".")

    def millimetres(self, value: float) -> str:
        return self.number(value, 1 if abs(value) < 10 else 0)

    def length(self, metres: float) -> str:
        return f"{self.number(metres, 0)} m" if metres < 2000 else f"{self.number(metres / 1000, 1)} km"

    def duration(self, days: float) -> str:
        count, unit = (
            (days, "days") if days >= 1.75 else (24 * days, "hours") if days >= 1.75 / 24 else (1440 * days, "minutes")
        )
        return f"{count:.0f} {self(unit)}"

    def time(self, time: datetime, clock: bool = True) -> str:
        return time.strftime(("%d-%m-%Y" if self.language == "nl" else "%Y-%m-%d") + (" %H:%M" if clock else ""))
