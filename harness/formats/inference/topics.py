"""Tells from its title what a column of an edge list, or an attribute of an edge, is about.

`weights` and `times` call `topic_of`. The topic matters because a delivery ratio of 0 means that
there is no link, whereas a loss of 0 is a perfect link, and a port of 0 is just a name.

A title is judged by its words, so "delay_ms", "linkDelay" and "Delay (ms)" have the same topic.
"""

import re
from enum import Enum, auto
from functools import lru_cache


class Topic(Enum):
    """What the values under a title say about a link."""

    STRENGTH = auto()
    """How well the link works, or whether it does. 0 may mean that there is no link."""
    COST = auto()
    """A loss, a delay or a price. 0 is a good link, but `Inf` may mean that there is none."""
    WEIGHT = auto()
    """Either a strength or a cost."""
    LABEL = auto()
    """A name, a kind or a remark, which says nothing of whether the link exists."""
    TIME = auto()
    """When the link exists."""
    UNKNOWN = auto()


# The first pattern that matches a word of the title decides. So "loss rate" is a cost, "port
# status" is a strength, and "link type" is a label. `\w*` lets a stem match inside a longer word.
_WORDS_BY_TOPIC = {
    Topic.COST: (
        r"\w*(loss|lost|delay|latenc|jitter|error|cost|dist|length|penalt|retrans|collision)\w*"
        r"|errs?|drop(s|ped)?|retr(y|ies)|ber|per|plr|etx|rtt|ping|lag|hops?|metric|price|toll"
        r"|duration|age|queue|load|util\w*|congestion|noise|attenuation|km|miles|[mnuµ]s|travel"
        r"|\w*(verlust|verzöger|latenz|fehler|kosten|entfernung|länge|dauer)\w*|pertes?|délai"
        r"|retardo?|erreurs?|coût|longueur|p[ée]rd[ia]\w*|latenza|ritardo|atraso|custo|verlies"
        r"|vertraging|потери|задержка|\w*(丢包|延迟|时延)\w*"
    ),
    Topic.STRENGTH: (
        r"pdr|prr|lqi|rssi|up|ok|alive|online|state|rate|speed|bw|[kmg]?bps|prob\w*|signal"
        r"|\w*(status|activ|aktiv|enabled|connected|linked|exist|present|availab|reachab)\w*"
        r"|\w*(adjacen|deliver|recept|received|success|reliab|qualit|strength|capaci)\w*"
        r"|\w*(bandwidth|throughput|verbunden|zustand|bandbreite|kapazit)\w*|actif|état|estado"
    ),
    Topic.TIME: (
        r"\w*(time|timestamp|date|datum)|ts?|year|month|week|day|hour|minute|sec(ond)?s?|when"
        r"|round|step|epoch|slot|tick|frame|period|snapshot|iteration|start|end|begin|since|until"
        r"|phase|stage|window|interval|cycle"
        r"|onset|terminus|created|valid|\w*zeit(punkt|stempel)?|jahr|runde|temps|heure|année"
        r"|jour|fecha|hora|tiempo|año|tempo|ora|tijd|время|дата|\w*(时间|日期)\w*"
    ),
    Topic.LABEL: (
        r"\w*(port|vlan|channel|kanal|interface|comment|kommentar|remark|descri|categor)(s|id)?"
        r"|(descri|comment|coment|bemerk|remar|categor|prior)\w*|ids?|no|nr|num|number|index|idx"
        r"|name|notes?|notiz|memo|info|text|tags?|code|typ|type|tipo|kind|class|layer|level|tier"
        r"|group|cluster|area|zone|region|site|floor|rack|subnet|owner|colou?r|style|version|seq"
        r"|prio|qos|dscp|tos|vid|vrf|asn?|mtu|if|iface|ifindex|ch|canal|puerto|band|freq\w*|lane"
        r"|proto\w*|medium|direction|angle|bearing|azimuth|offset|interaction|relation\w*"
        r"|rel|wireless|wired|encrypt\w*|secure|backup|primary|redundant|duplex|tagged|trunk"
    ),
    Topic.WEIGHT: r"w|wt|weights?|val(ue)?|gewicht|wert|poids|valeur|peso|valor|вес|权重",
}
_PATTERN_BY_TOPIC = {topic: re.compile(words) for topic, words in _WORDS_BY_TOPIC.items()}
_LOWER_THEN_UPPER = re.compile(r"(?<=[a-z])(?=[A-Z])")
_UNIT = re.compile(r"[(\[].*|[ _][mnuµ]s$")
_LETTERS = re.compile(r"[^\W\d_]+")
_MAX_TITLE_LENGTH = 100  # The rest of a title is not read, which bounds the time for matching.


@lru_cache(maxsize=1024)  # Every edge of a file asks about the same few attributes.
def topic_of(title: str | None) -> Topic:
    """Return the topic of a title. Its unit counts only if the other words say nothing."""
    title = (title or "")[:_MAX_TITLE_LENGTH]
    for text in (_UNIT.sub("", title), title):
        words = _LETTERS.findall(_LOWER_THEN_UPPER.sub(" ", text).casefold())
        for topic, pattern in _PATTERN_BY_TOPIC.items():
            if any(map(pattern.fullmatch, words)):
                return topic
    return Topic.UNKNOWN
