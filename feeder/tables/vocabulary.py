"""Other names for tables, columns and words: the usual English ones, and Spanish.

Only names that leave no doubt are here. `demand_kw` could be the average or the peak, and `length` has no unit.
Names are apart by spaces, and accents, capitals and punctuation do not count.
"""

TABLES = {
    "branches": "sections ramas tramos",
    "devices": "dispositivos",
    "loads": "load_points cargas",
    "sources": "fuentes",
    "nodes": "nodos nudos",
    "options": "opciones",
    "types": "tipos",
    "units": "unidades",
    "demand": "demanda",
    "settings": "ajustes",
}

# In every table that has the column. Where it ends in a unit, these stand for the rest: longitud_km, longitud_m.
COLUMNS = {
    "from": "from_bus from_node bus1 node1 bus_from node_from desde origen nodo_origen nodo_inicial barra_origen",
    "to": "to_bus to_node bus2 node2 bus_to node_to hasta destino nodo_destino nodo_final barra_destino",
    "node": "bus node_id bus_id nodo nudo barra",
    "branch": "branch_id line section rama tramo",
    "at": "at_node at_bus node bus en nodo nudo barra",
    "kind": "clase",
    "type": "tipo equipment_type",
    "length_km": "len longitud largo",
    "failure_rate": "lambda fault_rate failures_per_year tasa_falla tasa_de_falla tasa_fallas "
    "tasa_de_fallas tasa_fallo tasa_de_fallo tasa_de_fallos",
    "failure_rate_per_km": "lambda fault_rate tasa_falla tasa_de_falla tasa_fallas tasa_de_fallas tasa_fallo",
    "repair_h": "repair_time mttr reparacion tiempo_reparacion tiempo_de_reparacion",
    "detect_h": "detection_time deteccion tiempo_deteccion",
    "prepare_h": "preparation_time preparacion tiempo_preparacion",
    "locate_h": "location_time localizacion tiempo_localizacion",
    "transfer_h": "transfer_time transferencia tiempo_transferencia",
    "return_h": "return_time retorno tiempo_retorno",
    "switching_h": "switching_time switch_time maniobra tiempo_maniobra tiempo_de_maniobra",
    "remote_h": "remote_time telecontrol telemando",
    "duration_h": "duracion",
    "normally_open": "is_open norm_open normalmente_abierto normalmente_abierta",
    "success_prob": "success_probability probabilidad_exito",
    "capacity_kw": "rating capacidad",
    "capacity_mw": "rating capacidad",
    "r_ohm": "resistance_ohm resistencia_ohm",
    "x_ohm": "reactance_ohm reactancia_ohm",
    "customers": "n_customers num_customers number_of_customers customer_count numcust clientes n_clientes no_clientes "
    "num_clientes numero_clientes nro_clientes numero_de_clientes n_de_clientes no_de_clientes usuarios",
    "avg_kw": "average avg_load average_load mean demanda_media demanda_promedio carga_media potencia_media",
    "peak_kw": "peak_load max_demand demanda_maxima demanda_punta carga_maxima potencia_maxima",
    "monthly_kwh": "monthly_energy energia_mensual consumo_mensual",
    "load_mw": "demand demanda carga",
    "sector": "customer_class customer_type tipo_cliente",
    "kv": "base_kv vn_kv voltage_kv tension_kv",
    "cost_per_kw": "costo coste",
    "action": "accion",
    "target": "objetivo",
    "field": "campo",
    "amount": "cantidad",
    "cost": "costo coste",
    "group": "grupo",
    "members": "miembros",
    "count": "cantidad",
    "probability": "probabilidad",
    "description": "descripcion",
    "note": "notes comment comments nota notas observaciones comentario comentarios",
    "setting": "name ajuste parametro",
    "value": "valor",
}

# For an `id` that every row must have, the likeliest first.
IDS = "code codigo identifier name nombre"

# Arriagada's headings: the times of conocimiento, preparación, localización, transferencia, reparación and vuelta.
THESIS_TIMES = {
    "detect_h": "tc",
    "prepare_h": "tp",
    "locate_h": "tl",
    "transfer_h": "tt",
    "repair_h": "tr",
    "return_h": "tv",
}
# Names of `failure_rate` that could not be taken for a rate for each km.
_TOTAL_RATES = "t_falla_total tasa_falla_total tasa_de_falla_total"
WHOLE_RATES = f"failures_per_year {_TOTAL_RATES}"

IN_ONE_TABLE = {
    "branches": {
        "id": "branch_id branch line_id section_id section rama tramo",
        "length_km": "long",
        "failure_rate": f"outage_rate t_falla {_TOTAL_RATES}",
        "failure_rate_per_km": "t_falla",
        **THESIS_TIMES,
    },
    "devices": {"id": "device_id device dispositivo"},
    "loads": {"id": "load_id load_point"},
    "sources": {"id": "source_id source fuente"},
    "nodes": {"id": "node_id node bus nodo nudo barra"},
    "types": {"id": "type tipo"},
    "units": {"capacity_mw": "potencia", "forced_outage_rate": "for efor"},
    "demand": {"hour": "time timestamp datetime hora"},
    "trees": {"gate": "id", "type": "kind", "k": "min"},
    "transitions": {
        "from_state": "from desde",
        "to_state": "to hasta",
        "rate_per_hour": "rate_per_h",
        "rate_per_year": "rate_per_yr",
    },
    "worksheet": {
        "component": "item componente",
        "failure_mode": "mode modo_de_falla",
        "cause": "causa",
        "effect": "efecto",
        "severity": "s sev severidad",
        "occurrence": "o occ ocurrencia",
        "detection": "d det deteccion",
    },
    "log": {
        "id": "event event_id outage_id incident incident_id outage_number outage_no event_number "
        "incident_number evento ocorrencia NumOrdemInterrupcao",
        "start": "start_time start_datetime start_date/time outage_start outage_start_time interruption_start "
        "time_off begin inicio hora_inicio DatInicioInterrupcao",
        "start_date": "fecha_inicio data_inicio",
        "end": "end_time end_datetime end_date/time outage_end outage_end_time restoration_time restored_at "
        "time_on restored restore_time fin hora_fin fim hora_fim DatFimInterrupcao",
        "end_date": "fecha_fin data_fim",
        "customers": "customers_affected customers_interrupted customers_out customers_restored affected_customers "
        "clientes_afectados clientes_afetados consumidores NumUnidadeConsumidora",
        "equipment": "equipment_id element asset section branch equipo elemento equipamento",
        "feeder": "circuit circuit_id feeder_id feeder_name alimentador DscAlimentadorSubestacao",
        "cause": "cause_code cause_description causa DscFatoGeradorInterrupcao",
        "planned": "scheduled is_planned is_scheduled planned_flag planned_outage planned_y/n planned/unplanned "
        "prearranged programada programado planificada planejada DscTipoInterrupcao",
    },
    "customers": {"customers": "customers_served", "feeder": "circuit feeder_id alimentador", "year": "año"},
}

UNITS = {
    "_h": "_hours _hr _hrs _horas",
    "_min": "_minutes _mins _minutos",
    "_mi": "_miles",
    "_m": "_metres _meters _metros",
    "_per_km": "_por_km _km _per_km_yr _per_km_year _per_km_per_year _per_km_ano _1_per_km_ano "
    "_1_per_km_per_ano _1_per_km_yr _1_per_km_per_yr _1_per_km _1_per_ano_km _1_per_ano_per_km "
    "_fallas_per_km_ano _fallas_per_km_per_ano _f_per_km_ano",
    "_per_mi": "_per_mile",
    "_per_kw": "_por_kw",
}
PER_YEAR = "_per_yr _per_year _1_per_year _por_ano _1_per_ano _anual _per_ano _fallas_per_ano _f_per_ano"

CHOICES = {
    "true": "yes y t 1 si sí s verdadero v cierto ja wahr vrai vero verdadeiro sim oui",
    "false": "no n f 0 falso nein falsch faux não non",
    "breaker": "circuit_breaker cb interruptor disyuntor",
    "recloser": "reconectador restaurador",
    "fuse": "fusible",
    "switch": "disconnect disconnector seccionador desconectador cuchilla",
}

# In `normally_open`, as keys.
POSITIONS = {
    "open": "open opened normallyopen nop abierto abierta normalmenteabierto aberto aberta normalmenteaberto",
    "closed": "nc nf closed normallyclosed cerrado cerrada normalmentecerrado fechado fechada normalmentefechado",
}
