"""The tables and columns that are read, with the names that they go by in English, Portuguese and Spanish.

Names are compared without case, accents, punctuation or a unit. One marked ? counts only where no other
name for the column is present. One marked ! is too ambiguous to read, and only draws a "did you mean".
"""

from typing import NamedTuple

from tep_runner.formats.tables.units import Quantity

LABEL, COUNT, POWER, ANGLE = Quantity.LABEL, Quantity.COUNT, Quantity.POWER, Quantity.ANGLE


class Column(NamedTuple):
    quantity: Quantity
    synonyms: str = ""


class Schema(NamedTuple):
    name: str
    synonyms: str
    columns: dict[str, Column]
    marks: tuple[tuple[str, ...], ...]  # a header row has a column of each group


_BUS = (
    "bus_id bus_i bus_no bus_number node node_id busbar substation "
    "barra barramento subestacao nodo nudo subestacion"
)
_CAPACITY = (
    "capacity pmax pgmax gmax gen_max max_gen max_generation "
    "generation_max maximum_generation installed_capacity "
    "generation_capacity p_nom capacidade geracao_max geracao_maxima potencia_instalada potencia_maxima "
    "capacidad generacion_max generacion_maxima"
)
_DISPATCH = "dispatch generation gen pg pgen output geracao despacho generacion !g"
_STAGE = "period estagio periodo etapa"
_YEAR = "year ano anio"
_SCENARIO = Column(LABEL, "cenario escenario")
_PROFILE = Column(LABEL, "perfil")
_GENERATOR = Column(LABEL, "unit plant gerador usina generador central ?name ?id ?gen ?nome ?nombre")
_FROM = (
    "from fbus f_bus from_node bus_from bus0 sending_bus de "
    "barra_de de_barra barra_origem barra_origen from_bus_no origem desde origen nodo_origen nodo_inicial"
)
_TO = (
    "to tbus t_bus to_node bus_to bus1 receiving_bus para barra_para para_barra a_barra "
    "barra_destino to_bus_no destino hasta nodo_destino nodo_final"
)
_EARLIEST = Column(
    COUNT,
    "earliest earliest_year first_stage available_from estagio_minimo "
    "primeiro_estagio etapa_minima primera_etapa !year",
)
_PROJECT = Column(LABEL, "project_name projeto proyecto")
_VOLTAGE = Column(Quantity.VOLTAGE, "voltage kv base_kv v_nom tensao tension voltaje")

BUSES = Schema(
    "buses",
    "bus bus_data busbars nodes node substations barras barramentos "
    "nos subestacoes nodos nudos subestaciones",
    {
        "bus": Column(LABEL, f"{_BUS} ?bus_name ?name ?id ?no ?number ?nome ?nombre"),
        "load_mw": Column(POWER, "load demand pd pload peak_load peak_demand carga demanda ?d"),
        "dispatch_mw": Column(POWER, _DISPATCH),
        "capacity_mw": Column(POWER, _CAPACITY),
        "stage": Column(COUNT, _STAGE),
        "year": Column(COUNT, _YEAR),
        "scenario": _SCENARIO,
        "profile": _PROFILE,
        "latitude": Column(ANGLE, "lat latitud"),
        "longitude": Column(ANGLE, "lon lng long longitud"),
        "voltage_kv": _VOLTAGE,
    },
    (("bus",), ("load_mw",)),
)
CORRIDORS = Schema(
    "corridors",
    "corridor lines line line_data branches branch branch_data "
    "circuits linhas ramos circuitos corredores lineas ramas",
    {
        "from_bus": Column(LABEL, f"{_FROM} ?i"),
        "to_bus": Column(LABEL, f"{_TO} ?a ?j"),
        "reactance_pu": Column(Quantity.REACTANCE, "reactance x xij br_x reatancia reactancia"),
        "existing": Column(
            COUNT,
            "n0 nij0 n0ij existing_circuits existing_lines existentes "
            "circuitos_existentes no_circuitos_existentes no_de_circuitos_existentes ?circuits ?circuitos",
        ),
        "rating_mw": Column(
            POWER,
            "rating fmax fijmax pmax smax rate_a rating_a s_nom "
            "capacity limit thermal_limit flow_limit max_flow "
            "normal_rating capacidade limite fluxo_max fluxo_maximo capacidad flujo_max flujo_maximo",
        ),
        "cost": Column(
            Quantity.MONEY,
            "cij investment investment_cost construction_cost capex "
            "cost_per_circuit custo investimento costo coste inversion ?c",
        ),
        "max_new": Column(
            COUNT,
            "nmax nijmax max_added max_additions max_new_circuits max_novos maximo_de_novos max_adicoes "
            "max_nuevos maximo_de_nuevos max_adiciones !max_circuits !candidates",
        ),
        "min_new": Column(COUNT, "nmin min_added committed min_novos min_nuevos"),
        "earliest_stage": _EARLIEST,
        "last_stage": Column(
            COUNT, "last_year retires_after ultimo_estagio ultima_etapa !retirement !retires"
        ),
        "name": Column(LABEL, "corridor_name line_name nome nombre"),
        "replaces": Column(LABEL, "substitui sustituye reemplaza"),
        "project": _PROJECT,
        "profile": Column(LABEL, "rating_profile"),
        "max_shift_deg": Column(ANGLE, "max_shift shift_range defasagem_maxima desfase_maximo"),
        "kind": Column(LABEL, "!type !tipo"),
        "reverse_rating_mw": Column(POWER, "reverse_rating reverse_capacity reverse_limit"),
        "in_service": Column(LABEL, "em_servico em_operacao en_servicio !status !active !estado"),
        "shift_deg": Column(ANGLE, "shift phase_shift defasagem desfase"),
        "emergency_rating_mw": Column(
            POWER,
            "emergency emergency_rating emergency_limit emergency_capacity rate_b rating_b emergencia "
            "capacidade_de_emergencia limite_de_emergencia capacidad_de_emergencia",
        ),
        "angle_min_deg": Column(ANGLE, "angle_min angmin angulo_min angulo_minimo"),
        "angle_max_deg": Column(ANGLE, "angle_max angmax angulo_max angulo_maximo"),
        "voltage_kv": _VOLTAGE,
    },
    (("from_bus",), ("to_bus",)),
)
# In the name of a second table of corridors, which holds the candidates.
CANDIDATE_NAMES = "candidat|propos|propuest|planned|expans|new|nov[ao]s|nuev[ao]s"
STAGES = Schema(
    "stages",
    "stage periods years estagios periodos anos etapas",
    {
        "stage": Column(COUNT, _STAGE),
        "year": Column(COUNT, _YEAR),
        "discount_factor": Column(
            Quantity.SHARE,
            "factor present_worth_factor fator fator_de_desconto factor_de_descuento !discount",
        ),
        "discount_rate": Column(
            Quantity.SHARE,
            "rate interest_rate wacc taxa taxa_de_desconto taxa_de_juros "
            "tasa tasa_de_descuento tasa_de_interes",
        ),
        "years": Column(Quantity.YEARS, "years_of_operation !duration !anos"),
        "budget": Column(Quantity.MONEY, "orcamento presupuesto"),
    },
    (("stage", "year"), ("discount_factor", "discount_rate", "years", "budget")),
)
PROJECTS = Schema(
    "projects",
    "project projetos proyectos",
    {
        "project": Column(LABEL, f"{_PROJECT.synonyms} ?name ?nome ?nombre"),
        "cost": Column(Quantity.MONEY, "investment capex custo investimento costo coste inversion"),
        "group": Column(LABEL, "grupo"),
        "requires": Column(LABEL, "prerequisite depends_on requer requiere"),
        "earliest_stage": _EARLIEST,
        "latest_stage": Column(COUNT, "latest latest_year deadline estagio_maximo etapa_maxima"),
    },
    (("project",), ("cost", "group", "requires", "earliest_stage", "latest_stage")),
)
GENERATORS = Schema(
    "generators",
    "generator generation gens gen gen_data units plants geradores usinas generadores centrales",
    {
        "generator": _GENERATOR,
        "bus": Column(LABEL, f"{_BUS} gen_bus"),
        "capacity_mw": Column(POWER, _CAPACITY),
        "dispatch_mw": Column(POWER, _DISPATCH.replace(" gen ", " ")),
        "min_mw": Column(
            POWER, "min pmin gmin min_generation geracao_min geracao_minima generacion_min generacion_minima"
        ),
        "cost_per_mwh": Column(
            Quantity.PRICE,
            "marginal_cost variable_cost price cvu custo_variavel costo_variable ?cost ?custo ?costo",
        ),
        "stage": Column(COUNT, f"{_STAGE} !year"),
        "scenario": _SCENARIO,
        "profile": _PROFILE,
        "project": _PROJECT,
        "co2_t_per_mwh": Column(
            Quantity.EMISSIONS, "co2 co2_rate emissions emission_rate emission_factor emissoes emisiones"
        ),
    },
    (("bus",), ("capacity_mw",)),
)
STORAGE = Schema(
    "storage",
    "stores batteries battery bess armazenamento baterias almacenamiento",
    {
        "storage": Column(
            LABEL, "store battery armazenamento bateria almacenamiento ?name ?id ?unit ?nome ?nombre"
        ),
        "bus": Column(LABEL, _BUS),
        "power_mw": Column(POWER, "power rated_power pmax p_nom potencia ?capacity ?capacidade ?capacidad"),
        "energy_mwh": Column(Quantity.ENERGY, "energy energy_capacity storage_capacity emax e_nom energia"),
        "efficiency": Column(
            Quantity.SHARE, "round_trip_efficiency round_trip rte eficiencia rendimento rendimiento"
        ),
        "cost_per_mwh": Column(
            Quantity.PRICE, "marginal_cost variable_cost custo_variavel costo_variable !cost"
        ),
        "project": _PROJECT,
        "stage": Column(COUNT, f"{_STAGE} !year"),
    },
    (("bus",), ("energy_mwh",), ("power_mw", "storage")),
)
COST_CURVES = Schema(
    "cost_curves",
    "cost_curve gencost curvas_de_custo curvas_de_costo",
    {
        "generator": _GENERATOR,
        "output_mw": Column(POWER, "output mw power potencia"),
        "cost_per_h": Column(Quantity.HOURLY_COST, "cost_per_hour hourly_cost ?cost ?custo ?costo"),
    },
    (("generator",), ("output_mw",)),
)
SCENARIOS = Schema(
    "scenarios",
    "scenario cenarios escenarios",
    {
        "scenario": Column(LABEL, f"{_SCENARIO.synonyms} ?name ?nome ?nombre"),
        "hours": Column(Quantity.HOURS, "hrs hours_per_year duration horas duracao duracion !weight"),
        "probability": Column(Quantity.SHARE, "prob probabilidade probabilidad"),
        "stage": Column(COUNT, f"{_STAGE} {_YEAR}"),
    },
    (("scenario",), ("hours", "probability")),
)
CONTINGENCIES = Schema(
    "contingencies",
    "contingency contingency_list contingencias",
    {
        "contingency": Column(LABEL, "contingency_name event contingencia"),
        "corridor": Column(LABEL, "line branch corredor linha linea"),
        "circuits": Column(LABEL, "circuits_out circuitos"),
        "generator": Column(LABEL, "unit gerador generador"),
        "bus": Column(LABEL, "busbar barra nodo"),
    },
    (("contingency",), ("corridor", "generator", "bus")),
)
# Its other columns have the names that users gave their profiles.
PROFILES = Schema(
    "profiles",
    "profile time_series perfis perfiles",
    {
        "hour": Column(LABEL, "hora ?time ?timestamp ?datetime ?snapshot"),
        "duration": Column(
            Quantity.HOURS, "duracao duracion ?hours ?horas ?weight ?weights ?weighting ?peso"
        ),
        "follow_load": Column(COUNT),
    },
    (("hour",),),
)
PLAN = Schema(
    "plan",
    "",
    {
        "from_bus": Column(LABEL, _FROM),
        "to_bus": Column(LABEL, _TO),
        "corridor": Column(COUNT, "corredor"),
        "name": Column(LABEL, "nome nombre"),
        "project": _PROJECT,
        "stage": Column(COUNT, _STAGE),
        "year": Column(COUNT, _YEAR),
        "added": Column(COUNT, "adicionados agregados ?circuits ?count ?n ?circuitos"),
    },
    (("from_bus", "corridor", "name", "project"),),
)
_AC_COLUMNS = {
    "buses": {
        "load_mvar": Column(
            Quantity.REACTIVE_POWER, "qd qload reactive_load reactive_demand carga_reativa carga_reactiva ?q"
        ),
        "v_min_pu": Column(Quantity.SHARE, "v_min min_voltage voltage_min tensao_minima tension_minima"),
        "v_max_pu": Column(Quantity.SHARE, "v_max max_voltage voltage_max tensao_maxima tension_maxima"),
        "shunt_mw": Column(POWER, "gs"),
        "shunt_mvar": Column(Quantity.REACTIVE_POWER, "bs"),
    },
    "corridors": {
        "resistance_pu": Column(Quantity.REACTANCE, "resistance r rij br_r resistencia"),
        "charging_pu": Column(Quantity.CHARGING, "charging line_charging br_b ?b !bsh !susceptance"),
        "tap_ratio": Column(Quantity.SHARE, "tap ?ratio"),
    },
    "generators": {
        "min_mvar": Column(Quantity.REACTIVE_POWER, "qmin qgmin min_reactive"),
        "max_mvar": Column(Quantity.REACTIVE_POWER, "qmax qgmax max_reactive"),
    },
}
# In the order in which a header row is tried against them.
SYSTEM_TABLES = {
    schema.name: schema
    for schema in (
        CORRIDORS,
        BUSES,
        STAGES,
        STORAGE,
        GENERATORS,
        COST_CURVES,
        SCENARIOS,
        PROJECTS,
        CONTINGENCIES,
        PROFILES,
    )
}
# The same tables with the columns that only the AC model reads.
AC_TABLES = {
    name: SYSTEM_TABLES[name]._replace(name=f"{name} in AC", columns=SYSTEM_TABLES[name].columns | columns)
    for name, columns in _AC_COLUMNS.items()
}
SCHEMAS = {schema.name: schema for schema in (*SYSTEM_TABLES.values(), *AC_TABLES.values(), PLAN)}
