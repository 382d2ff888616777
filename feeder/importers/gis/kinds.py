"""What each feature is: by its own label, or else by the name of its layer."""

import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from feeder.importers.draft import Draft, remark
from feeder.importers.gis.attributes import alternatives
from feeder.importers.gis.features import DEVICE_KINDS, KINDS, LINE_KINDS, POINT_KINDS, TABLE_OF, Feature, FeatureLayer
from feeder.tables.names import choice, key, table_name
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import Problem, refusal
from feeder.tables.table import Cells

_WORDS = {
    "line": "overhead oh aereo aerea linea",
    "cable": "underground ug subterraneo subterranea",
    "source": "substation fuente subestacion",
    "load": "customer carga cliente",
    "transformer": "transformador",
}

# Words in a layer's name that suggest its kind. The first kind that fits is taken.
_HINTS = {
    "ignore": "lv bt secondary secundaria secundario pole poste road street calle capacitor regulator manhole",
    "recloser": "reconectador restaurador religador",
    "breaker": "cb interruptor disyuntor disjuntor",
    "fuse": "cutout fusible fusivel cortacircuito",
    "switch": "disconnector seccionador seccionadora desconectador cuchilla chave",
    "source": "substation sub subestacion subestacao fuente",
    "transformer": "xfmr trafo tr tx dt transformador",
    "load": "customer consumer meter carga cliente consumidor",
    "cable": "underground ug sote soterrada soterrado subterranea subterraneo subt",
    "line": "overhead oh aerea aereo linea linha conductor section tramo trecho primary feeder mv mt branch span",
}
_OF_EQUIPMENT = ("type", "tipo")  # these may hold the kind, or a sort of it: a switch of the type LOAD is no load


def assign_kinds(
    layers: Sequence[FeatureLayer], attribute: str | None, kinds: Mapping[str, str], draft: Draft
) -> tuple[dict[str, str], list[Problem]]:
    """Gives each feature its kind, and drops those that are to be ignored.

    Args:
        layers: All that were read.
        attribute: The one that holds the labels, if the user named it.
        kinds: What the user's labels and layers are.
        draft: For remarks.

    Returns:
        The kind of each layer that was guessed from its name, and errors for what is not known.
    """
    for kind in set(kinds.values()) - set(KINDS):
        raise refusal("there is no such kind", f"Write LABEL=KIND, with one of {', '.join(KINDS)}", value=kind)
    given = {key(str(label)): kind for label, kind in kinds.items()}
    known = {key(word): kind for kind in KINDS for word in (kind, *_WORDS.get(kind, "").split())} | given
    several = sum(layer.features[0].is_line for layer in layers) > 1
    guessed, problems = {}, []
    unnamed: list[Feature] = []
    for layer in layers:
        name = layer.source.name
        word = table_name(name).removesuffix("s")  # loads.geojson holds loads
        own = given.get(key(name)) or known.get(key(word)) or choice(word, DEVICE_KINDS) or ""
        hinted = {is_line: _hinted(name, is_line, layer.source.is_named) for is_line in (False, True)}
        may_be_lines = layer.source.is_named or not several
        hinted[True] = "" if may_be_lines and hinted[True] == "line" else hinted[True]
        labels, is_sort = _labels(layer, attribute)
        of_label = {label: known.get(key(label)) or choice(label, DEVICE_KINDS) or "" for label in set(labels)}
        unknown = defaultdict(list)
        for feature in layer.features:
            label, of_layer = labels[feature.row], own if _fits(own, feature) else hinted[feature.is_line]
            kind = of_label[label] if _fits(of_label[label], feature) else ""
            if is_sort and key(label) not in given and of_layer and TABLE_OF.get(kind) != TABLE_OF.get(of_layer):
                kind = ""
            if label and not kind and not is_sort and not feature.is_line and key(name) not in given:
                of_layer = ""  # its own word for its kind is not to be overruled by a guess
            feature.kind = own if own == "ignore" else kind or of_layer
            if feature.kind and not kind and feature.kind != own:
                guessed[name] = feature.kind
            if not feature.kind and feature.is_line and may_be_lines:
                feature.kind = "line"
                unnamed.append(feature)
            elif not feature.kind:
                unknown["" if feature.is_line else label].append(feature)
        problems += [_unknown_kind(label, name, features) for label, features in unknown.items()]
    remark(draft.assumed, "Lines whose kind is not given or not known are overhead", (line.id for line in unnamed))
    ignored = [feature for layer in layers for feature in layer.features if feature.kind == "ignore"]
    remark(draft.left_out, "Features to be ignored", (feature.id for feature in ignored))
    for layer in layers:
        layer.features = [feature for feature in layer.features if feature.kind != "ignore"]
    return guessed, problems


def _fits(kind: str, feature: Feature) -> bool:
    return kind in ("ignore", *((*LINE_KINDS, *DEVICE_KINDS) if feature.is_line else POINT_KINDS))


def _hinted(name: str, is_line: bool, is_named: bool) -> str:
    """A layer that the user named is not to be ignored."""
    words = {key(word) for word in re.split(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", name)}
    words |= {word.removesuffix(plural) for word in words for plural in ("s", "es")}
    fitting = (*(LINE_KINDS if is_line else POINT_KINDS), *["ignore"] * (not is_named))
    found = [kind for kind, hints in _HINTS.items() if kind in fitting and words & {kind, *hints.split()}]
    if found[:1] == ["ignore"] and not is_line and len(found) > 1:  # pole transformers, or LV customers
        return found[1]
    return found[0] if found else ""


def _labels(layer: FeatureLayer, attribute: str | None) -> tuple[Cells, bool]:
    """Each row's label, and whether they all come from an attribute that may mean a sort of equipment."""
    by_key = {key(str(name)): name for name in layer.attributes}
    names = [
        name for name in (alternatives(attribute) if attribute else ("kind", "clase", *_OF_EQUIPMENT)) if name in by_key
    ]
    labels = np.full(len(layer.attributes), "", dtype=object)
    for name in names:
        labels = np.where(labels == "", as_text(layer.attributes[by_key[name]].to_numpy(dtype=object)), labels)
    return labels, not attribute and set(names) <= set(_OF_EQUIPMENT)


def _unknown_kind(label: str, layer: str, features: list[Feature]) -> Problem:
    shape, choices = ("lines", LINE_KINDS) if features[0].is_line else ("points", POINT_KINDS)
    what = f"the kind {label!r} is not known" if label else "neither an attribute nor the layer's name gives the kind"
    example = "line" if features[0].is_line else "load"
    remedy = f"Say what it is with --kind '{label}={example}'"
    if not label:
        flag = f"--kind {shlex.quote(f'{layer}={example}')}"
        remedy = f"Say what the layer holds with {flag}, or name an attribute with --map kind=NAME"
    return features[0].error(
        f"{what} ({shape}: {len(features):,})", f"{remedy}. {shape.capitalize()} are {', '.join((*choices, 'ignore'))}"
    )
